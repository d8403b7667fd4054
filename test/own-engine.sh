#!/usr/bin/env bash
# Usage: own-engine.sh [VITEST-ARGUMENT]...
# What `npm test` runs where there is no apt to make the rig with, as on Arch. It needs no root: the
# main job's tests use the engine that `docker` uses, and VIETER_BASE_IMAGE or archlinux:base-devel.
set -euo pipefail
cd "$(dirname "$0")/.."
source test/rig/install.sh

missing=()
for program in docker git shellcheck vercmp zstd xz bzip2 m4; do
  command -v "$program" >/dev/null || missing+=("$program")
done
((${#missing[@]} == 0)) ||
  die "the tests need ${missing[*]}. On Arch: pacman -S --needed base-devel docker git shellcheck"
docker info >/dev/null ||
  die "Docker does not answer, and says why above. Start it, and add this user to the group docker."

export RIG_BASE_IMAGE=${VIETER_BASE_IMAGE:-archlinux:base-devel}
docker image inspect "$RIG_BASE_IMAGE" &>/dev/null || docker pull "$RIG_BASE_IMAGE" ||
  die "cannot pull $RIG_BASE_IMAGE. Check the network, or set VIETER_BASE_IMAGE."
# The tests give each process an environment of its own, in which there is no Docker context.
DOCKER_HOST=$(docker context inspect --format '{{.Endpoints.docker.Host}}')
export DOCKER_HOST

npm run --silent check
npm run --silent build
status=0
npx vitest run --project unit --project e2e-main-job "$@" || status=$?
say "This ran the checks, the unit tests, and the main job on $RIG_BASE_IMAGE. It left out the other"
say "end-to-end tests (test/e2e) and those of deployment (test/deploy), which need root on a machine with apt."
exit "$status"
