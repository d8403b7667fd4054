#!/usr/bin/env bash
# Usage: services.sh COMMAND...
# The first process of the rig. Starts its services, and runs COMMAND with:
#   DOCKER_HOST       the engine
#   RIG_GATEWAY       the address at which containers reach servers that COMMAND starts
#   RIG_BASE_IMAGE    the stand-in for archlinux:base-devel, pulled from the registry on port 5000
#   RIG_MIRROR        the URL of the mirror that the image uses
#   RIG_DISTRIBUTION  the folder with the mirror's files and signing keys (images/offline-base)
# With --node-kit, it also has:
#   RIG_NODE_KIT      the folder that fetch-node-kit.sh fills
#   RIG_SLIM_ROOTFS   a small Debian, as a tar file
# With --debian-kit, it also has:
#   RIG_DEBIAN_KIT    the folder that fetch-debian-kit.sh fills
set -euo pipefail
rig=$(dirname "$0")
# shellcheck source=test/rig/install.sh
source "$rig/install.sh"

export DOCKER_HOST=unix:///tmp/engine/docker.sock RIG_GATEWAY=172.30.0.1 RIG_DISTRIBUTION=/srv/distribution
export RIG_BASE_IMAGE=localhost:5000/offline-base:latest RIG_MIRROR=http://$RIG_GATEWAY:8080
registry=http://localhost:5000/v2

# Usage: await LOG COMMAND...
await() {
  for _ in {1..600}; do
    if "${@:2}" &>/dev/null; then return; fi
    sleep 0.1
  done
  tail -n 20 "$1" >&2
  die "a service of the rig did not start; above is the end of $1"
}

# Usage: push_blob FILE MEDIA-TYPE
# Prints the blob's descriptor.
push_blob() {
  local digest location
  digest=sha256:$(sha256sum <"$1" | cut -d' ' -f1)
  location=$(curl -fsS -X POST -o /dev/null -w '%header{location}' "$registry/offline-base/blobs/uploads/")
  curl -fsS -H 'Content-Type: application/octet-stream' -T "$1" "$location&digest=$digest"
  printf '{"mediaType":"%s","size":%s,"digest":"%s"}' "$2" "$(stat -c %s "$1")" "$digest"
}

# `docker import` and `docker push` would compress the layer anew at each run.
push_base_image() {
  local type=application/vnd.oci.image config layer
  config=$(push_blob "$RIG_ROOTS/base.json" "$type.config.v1+json")
  layer=$(push_blob "$RIG_ROOTS/base.tar.gz" "$type.layer.v1.tar+gzip")
  curl -fsS -X PUT -H "Content-Type: $type.manifest.v1+json" "$registry/offline-base/manifests/latest" \
    --data "{\"schemaVersion\":2,\"mediaType\":\"$type.manifest.v1+json\",\"config\":$config,\"layers\":[$layer]}"
}

ip link set lo up
# Nothing answers there, so a look-up fails at once. With no server named, Docker would choose public ones.
echo "nameserver $RIG_GATEWAY" >/etc/resolv.conf
setsid bash "$rig/engine.sh" /tmp/engine --bip "$RIG_GATEWAY/24" &

printf 'version: 0.1\nhttp: {addr: ":5000"}\nstorage: {filesystem: {rootdirectory: /tmp/registry}}\n' >/tmp/registry.yml
setsid docker-registry serve /tmp/registry.yml &>/tmp/registry.log &

printf 'error_log /tmp/mirror.log;\nevents {}\nhttp { access_log off; server { listen 8080; root %s; } }\n' "$RIG_DISTRIBUTION/mirror" >/tmp/mirror.conf
nginx -c /tmp/mirror.conf

await /tmp/registry.log curl -f "$registry/"
push_base_image
await /tmp/engine/dockerd.log docker version
quietly docker pull "$RIG_BASE_IMAGE"
say "The rig has Docker $(docker version --format '{{.Server.Version}}'), $(pacman --version | grep -o 'Pacman v[0-9.]*') and Node $(node --version)"

# As the first process, this shell also reaps the orphans of others while it waits.
"$@" <&0 &
wait $!
