#!/usr/bin/env bash
# Usage: engine.sh FOLDER
# Becomes a Docker engine that keeps all its state in FOLDER and listens on FOLDER/docker.sock.
# Run it inside a network namespace. FOLDER's path must be short: it holds Unix sockets.
set -euo pipefail
folder=$1
shift

mkdir -p "$folder"
# An explicit file keeps the machine's own daemon.json and key out of it.
printf '{"deprecated-key-path": "%s/key.json"}\n' "$folder" >"$folder/daemon.json"
# A private mount namespace takes the engine's mounts away with it, however it ends.
exec unshare --mount --propagation slave dockerd \
  --config-file "$folder/daemon.json" \
  --host "unix://$folder/docker.sock" \
  --data-root "$folder/data" \
  --exec-root "$folder/run" \
  --pidfile "$folder/dockerd.pid" \
  --containerd-namespace "$(basename "$folder")" \
  --shutdown-timeout 2 \
  "$@" >>"$folder/dockerd.log" 2>&1
