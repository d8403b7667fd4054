#!/usr/bin/env bash
# Usage: with-rig.sh [--suite SUITE] [--node-kit] [--debian-kit] [--share PATH]... COMMAND...
# Runs COMMAND as root in a Debian root of its own, beside a private Docker engine, a registry and a
# pacman mirror. Its network has no route out, and all that it started ends with it.
#   --suite       forky, the default, has today's pacman and Docker; bookworm has pacman 6 and Docker 20.10
#   --node-kit    adds what it takes to install and deploy the project with no network
#   --debian-kit  adds systemd, mandoc, cargo, QEMU and an arm64 root
#   --share       makes a folder of this machine visible, as the project's own is
# services.sh lists the variables that COMMAND gets.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/install.sh
source "$project/test/rig/install.sh"

if ((EUID != 0)); then
  say 'The rig needs root; asking sudo'
  exec sudo --preserve-env=TEST_SEED,TEST_ROUNDS,TEST_DIST,CI env "PATH=$PATH" bash "$0" "$@"
fi

cache=${XDG_CACHE_HOME:-$HOME/.cache}/vieter-rig
suite=forky node_kit='' debian_kit='' shared=("$project" "$cache" ${TEST_DIST:+"$(dirname "$TEST_DIST")"})
while [[ $1 == --* ]]; do
  case $1 in
    --suite) suite=$2 && shift ;;
    --share) shared+=("$2") && shift ;;
    --node-kit) node_kit=yes ;;
    --debian-kit) debian_kit=yes ;;
    *) die "with-rig.sh has no option $1" ;;
  esac
  shift
done
[[ -z ${RIG_GATEWAY:-} ]] || exec "$@"

# Usage: cached_roots SUITE
# Prints the folder that make-roots.sh filled. It is made again when one of its scripts changes.
# Descriptor 9 is the suite's lock file.
cached_roots() {
  local folder
  flock 9
  folder=$cache/$1-$(find "$project"/test/rig/{make-roots,packages}.sh "$project/images/offline-base" \
    -type f ! -name README.md ! -path '*/offline-base/node/*' -print0 | LC_ALL=C sort -z | xargs -0 cat | cksum | cut -d' ' -f1)
  if [[ ! -d $folder ]]; then
    say "Making the rig from Debian's $1 (a few minutes, once; kept in $cache)"
    install_debian_packages debootstrap
    # The script takes its mirror from apt's lists, which may be absent.
    apt-get update -qq >/dev/null 2>&1 || true
    # Roots that no run has used for a day were made by earlier versions of the scripts.
    find "$cache" -maxdepth 1 -name "$1-*" \( -mtime +0 -o -name '*.part' \) -exec rm -rf --one-file-system {} +
    mkdir "$folder.part"
    quietly unshare --mount bash "$project/test/rig/make-roots.sh" "$1" "$folder.part" || return
    mv "$folder.part" "$folder"
  fi
  touch "$folder"
  echo "$folder"
}

mkdir -p "$cache"
RIG_ROOTS=$(cached_roots "$suite" 9>"$cache/$suite.lock")
export RIG_ROOTS
if [[ $debian_kit ]]; then
  export RIG_DEBIAN_KIT=$cache/debian-kit
  flock "$cache/debian-kit.lock" bash "$project/test/rig/fetch-debian-kit.sh" "$RIG_DEBIAN_KIT" &
  debian_kit_pid=$!
fi
if [[ $node_kit ]]; then
  export RIG_NODE_KIT=$cache/node-kit
  flock "$cache/node-kit.lock" bash "$project/test/rig/fetch-node-kit.sh" "$RIG_NODE_KIT" &
  RIG_SLIM_ROOTFS=$(cached_roots bookworm 9>"$cache/bookworm.lock")/slim.tar
  export RIG_SLIM_ROOTFS
  wait $!
fi
[[ -z $debian_kit ]] || wait "$debian_kit_pid"

# An engine's storage can't be on an overlay, and the machine's /tmp may be too small for it.
scratch=$(mktemp -d "$cache/run.XXXXXX")
rig_pid=''
clean_up() {
  trap '' INT TERM
  # The end of the first process of a PID namespace ends all the others.
  if [[ $rig_pid ]]; then kill -KILL "$rig_pid" 2>/dev/null || true; fi
  # They may write for a moment longer.
  for _ in {1..50}; do
    if rm -rf --one-file-system "$scratch" 2>/dev/null; then break; fi
    sleep 0.2
  done
}
trap clean_up EXIT
trap 'exit 130' INT TERM

setpriv --pdeathsig KILL unshare --mount --net --pid --fork --kill-child \
  bash "$project/test/rig/enter.sh" "$scratch" "${shared[@]}" -- bash "$project/test/rig/services.sh" "$@" <&0 &
rig_pid=$!
status=0
wait "$rig_pid" || status=$?
rig_pid=''
((status == 0)) || exit "$status"
