#!/usr/bin/env bash
# Usage: with-rig.sh [--node-kit] COMMAND...
# Runs COMMAND as root beside a private Docker engine, in a network namespace with no route out,
# then removes both. COMMAND gets:
#   DOCKER_HOST      the engine
#   RIG_BASE_IMAGE   a pacman image that needs no network (images/offline-base)
#   RIG_GATEWAY      the address at which containers reach servers that COMMAND starts
# and, with --node-kit, what it takes to install and deploy the project with no network:
#   RIG_NODE_KIT     the folder that fetch-node-kit.sh fills
#   RIG_SLIM_ROOTFS  a small Debian, as a tar file
set -euo pipefail
node_kit=''
if [[ $1 == --node-kit ]]; then
  node_kit=$1
  shift
fi
[[ -n ${RIG_GATEWAY:-} ]] && exec "$@"

project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/install.sh
source "$project/test/rig/install.sh"

if ((EUID != 0)); then
  say 'The private engine needs root; asking sudo'
  exec sudo --preserve-env=TEST_SEED,CI env "PATH=$PATH" bash "$0" ${node_kit:+"$node_kit"} "$@"
fi
install_debian_packages "${RIG_PACKAGES[@]}"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/vieter-rig
recipe=$project/images/offline-base
mkdir -p "$cache"

# Usage: cached_rootfs KIND
# Prints the path of that root file system, which is made again when its script changes.
cached_rootfs() {
  local path
  path=$cache/$1-$(cksum <"$recipe/make-rootfs.sh" | cut -d' ' -f1).tar
  if [[ ! -f $path ]]; then
    say "Making the $1 root file system from Debian's packages (a few minutes, once; kept in $cache)"
    rm -f "$cache/$1"-*.tar
    # The script takes its mirror and its packages from apt's lists, which may be stale or absent.
    apt-get update -qq >/dev/null 2>&1 || true
    quietly bash "$recipe/make-rootfs.sh" "$1" "$path" || return
  fi
  echo "$path"
}

{
  flock 9
  rootfs=$(cached_rootfs pacman)
  if [[ $node_kit ]]; then
    RIG_SLIM_ROOTFS=$(cached_rootfs slim)
    export RIG_SLIM_ROOTFS RIG_NODE_KIT=$cache/node-kit
    bash "$project/test/rig/fetch-node-kit.sh" "$RIG_NODE_KIT"
  fi
} 9>"$cache/lock"

folder=$(mktemp -d /tmp/rig.XXXXXX)
namespace=$(basename "$folder")
engine_pid='' command_pid=''
clean_up() {
  trap '' INT TERM
  local pid
  for pid in $command_pid $engine_pid; do
    kill "$pid" 2>/dev/null || true
    wait "$pid" 2>/dev/null || true
  done
  # All that still runs in the namespace was started by COMMAND.
  ip netns pids "$namespace" 2>/dev/null | xargs -r kill -9 2>/dev/null || true
  ip netns delete "$namespace" 2>/dev/null || true
  rm -rf --one-file-system "$folder"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

# Unlike `ip netns exec`, nsenter keeps the cgroup mounts that the engine needs in view.
inside=(nsenter "--net=/var/run/netns/$namespace")
export DOCKER_HOST=unix://$folder/docker.sock
# The name points at loopback, so that an attempt to pull it asks no real registry.
export RIG_BASE_IMAGE=localhost:5000/vieter-offline-base:latest
export RIG_GATEWAY=172.30.0.1
unset DOCKER_CONTEXT DOCKER_TLS_VERIFY DOCKER_CERT_PATH

say 'Starting a private Docker engine'
ip netns add "$namespace"
"${inside[@]}" ip link set lo up
"${inside[@]}" setsid bash "$project/test/rig/engine.sh" "$folder" --bip "$RIG_GATEWAY/24" &
engine_pid=$!
for ((tries = 0; ; tries++)); do
  docker version >/dev/null 2>&1 && break
  if ((tries == 300)) || ! kill -0 "$engine_pid" 2>/dev/null; then
    tail -n 20 "$folder/dockerd.log" >&2
    die 'the private engine did not start; the end of its log is above'
  fi
  sleep 0.2
done

say "Building $RIG_BASE_IMAGE"
quietly docker import "$rootfs" vieter-offline-rootfs
DOCKER_BUILDKIT=0 quietly docker build --force-rm --tag "$RIG_BASE_IMAGE" "$recipe"

mkdir "$folder/tmp"
chmod 711 "$folder"
chmod 1777 "$folder/tmp"
TMPDIR=$folder/tmp "${inside[@]}" "$@" <&0 &
command_pid=$!
wait "$command_pid"
