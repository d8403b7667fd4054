#!/usr/bin/env bash
# Usage: run.sh [GIT-URL-OR-FOLDER]
# All that `npm run demo` runs, with the set-up that a new machine needs.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/install.sh
source "$project/test/rig/install.sh"

(($# <= 1)) || die 'give one Git URL or folder, or none for the sample package'
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A relative folder is meant from where npm was called.
cd "${INIT_CWD:-.}"
recipe=${1:-$project/test/demo/sample}
if [[ -d $recipe ]]; then
  recipe=$(cd "$recipe" && pwd)
else
  [[ $recipe == *:* ]] || die "$recipe is neither a folder nor a Git URL"
  # Cloned here, since the private engine's network has no way out.
  say 'Cloning the recipe'
  clone=$work/$(basename "$recipe" .git)
  git clone --quiet --depth 1 --recurse-submodules -- "$recipe" "$clone" || die 'cannot clone that URL; git says why above'
  recipe=$clone
fi
[[ -f $recipe/PKGBUILD ]] || die "there is no PKGBUILD in ${1:-$recipe}"

cd "$project"
install_node_modules
say 'Compiling'
npm run --silent build

demo=(node --import tsx test/demo/demo.ts "$recipe")
image=${VIETER_BASE_IMAGE:-archlinux:base-devel}
if docker info &>/dev/null && { docker image inspect "$image" &>/dev/null || { say "Pulling $image" && docker pull --quiet "$image"; }; }; then
  # The docker command may follow a context, which the daemon knows nothing of.
  DOCKER_HOST=${DOCKER_HOST:-$(docker context inspect --format '{{.Endpoints.docker.Host}}')} DEMO_IMAGE=$image "${demo[@]}"
else
  say "Docker with $image is not to be had here, so the demo makes a private engine and an offline pacman image."
  say 'That takes root and apt, which installs debootstrap.'
  say 'Builds there have no network, so a recipe must bring its sources with it.'
  bash test/rig/with-rig.sh --share "$recipe" "${demo[@]}"
fi
