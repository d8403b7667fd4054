#!/usr/bin/env bash
# Usage: engine.sh FOLDER [DOCKERD-OPTION]...
# Becomes a Docker engine that keeps all its state in FOLDER and listens on FOLDER/docker.sock.
# Run it inside a network namespace. FOLDER's path must be short: it holds Unix sockets.
set -euo pipefail
folder=$1
shift

mkdir -p "$folder"
# The containerd image store is the default of Docker 29. Docker 20.10 has none, and ignores this.
echo '{"features": {"containerd-snapshotter": true}}' >"$folder/daemon.json"
# A private mount namespace takes the engine's mounts away with it, however it ends.
exec unshare --mount --propagation slave dockerd \
  --config-file "$folder/daemon.json" \
  --host "unix://$folder/docker.sock" \
  --data-root "$folder/data" \
  --exec-root "$folder/run" \
  --pidfile "$folder/dockerd.pid" \
  --containerd-namespace "$(basename "$folder")" \
  --insecure-registry "$RIG_GATEWAY:5000" \
  --shutdown-timeout 2 \
  "$@" >>"$folder/dockerd.log" 2>&1
