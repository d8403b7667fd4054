#!/usr/bin/env bash
# Usage: make-roots.sh SUITE FOLDER
# Makes all that the rig needs of one Debian suite. Run it as root, in a mount namespace of its own.
# Leaves in FOLDER:
#   tools/        the root in which the tests run. /srv/distribution has the mirror's files and signing keys.
#   base.tar.gz   the only layer of the base image, and in base.json its config
#   slim.tar      for bookworm: a bare Debian, from whose own repository apt installs with no network
set -euo pipefail
suite=$1 folder=$2
project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/packages.sh
source "$project/test/rig/packages.sh" "$suite"
tools=$folder/tools base=$folder/base slim=$folder/slim
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8
umask 022

# Usage: inside ROOT COMMAND...
# /proc is read-only, so that no package's script changes the settings of this machine's kernel.
inside() {
  # shellcheck disable=SC2016 # the inner shell expands these
  unshare --mount --pid --fork --kill-child bash -ec \
    'mount -t proc -o ro proc "$1/proc"; mount --rbind /dev "$1/dev"; exec chroot "$@"' bash "$1" \
    env -u TMPDIR HOME=/root PATH=/usr/sbin:/usr/bin "${@:2}"
}

install_into() {
  inside "$1" apt-get install --yes --no-install-recommends "${@:2}"
}

# Usage: download_into ROOT SHELF PACKAGE...
# Puts the packages, and those of their dependencies that ROOT lacks, into its folder SHELF.
download_into() {
  mkdir -p "$1$2/partial"
  install_into "$1" --download-only -o Dir::Cache::archives="$2" "${@:3}"
  rm -r "$1$2"/{partial,lock}
}

# Removes the packages' lists and all that names this machine's mirror.
forget_mirror() {
  rm -rf "$1"/var/{cache/apt,lib/apt/lists}/* "$1"/etc/apt/{sources.list,apt.conf.d/00machine,auth.conf*} \
    "$1"/etc/resolv.conf
}

bootstrap() {
  local mirror
  # The mirror that apt uses here, or else debootstrap's default.
  # shellcheck disable=SC2016 # $(REPO_URI) is apt's own syntax
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
  # An older debootstrap has no script for a later suite, and the one for sid serves them all.
  debootstrap --variant=minbase --include=ca-certificates "$suite" "$base" \
    "$mirror" /usr/share/debootstrap/scripts/sid
  apt-config dump | grep -iE '^Acquire::(Check-|https?::Proxy)' >"$base/etc/apt/apt.conf.d/00machine" || true
  printf '%s\n' force-unsafe-io path-exclude=/usr/share/{doc,info,locale,man}/'*' >"$base/etc/dpkg/dpkg.cfg.d/rig"
  # Installing a server must not start it.
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$base/usr/sbin/policy-rc.d"
  rm -rf "$base"/usr/share/{doc,info,locale}/* "$base"/var/cache/apt/archives/*.deb
  find "$base/usr/share/man" ! -type d -delete
  inside "$base" apt-get update
}

make_slim() {
  local file count=0
  cp -a "$base" "$slim"
  download_into "$slim" /srv/debs "${SLIM_PACKAGES[@]}"
  for file in "$slim"/srv/debs/*.deb; do
    count=$((count + 1))
    dpkg-deb --field "$file"
    printf 'Filename: ./%s.deb\nSize: %s\nSHA256: %s\n\n' \
      "$count" "$(stat -c %s "$file")" "$(sha256sum <"$file" | cut -d' ' -f1)"
    # apt would take the %3a of an epoch for an escape.
    mv "$file" "$slim/srv/debs/$count.deb"
  done >"$slim/srv/debs/Packages"
  forget_mirror "$slim"
  echo 'deb [trusted=yes] file:/srv/debs ./' >"$slim/etc/apt/sources.list"
  tar -C "$slim" -cf "$folder/slim.tar" .
  rm -rf --one-file-system "$slim"
}

make_base() {
  download_into "$base" /srv/debs "${DISTRIBUTION_PACKAGES[@]}"
  cp -r "$project/images/offline-base" "$base/tmp/recipe"
  inside "$base" bash /tmp/recipe/configure.sh
  inside "$base" bash /tmp/recipe/make-distribution.sh
  forget_mirror "$base"
  # Each engine unpacks the image, and walks it at each commit, so what no test uses is left out.
  rm -rf "$base"/{srv/debs,tmp/*} "$base"/usr/lib/gcc/*/*/lib*san.a "$base"/usr/lib/*/lib*san.so* \
    "$base"/usr/bin/*lto-dump* "$base"/var/lib/dpkg/info "$base"/usr/share/{zoneinfo,texinfo,texi2any}
  tar -C "$base" --numeric-owner --exclude=./srv/distribution -c . | gzip --fast >"$folder/base.tar.gz"
  printf '{"os":"linux","architecture":"%s","config":{"Cmd":["bash"]},"rootfs":{"type":"layers","diff_ids":["sha256:%s"]},"history":[{}]}' \
    "$(dpkg --print-architecture)" "$(zcat "$folder/base.tar.gz" | sha256sum | cut -d' ' -f1)" >"$folder/base.json"
}

bootstrap
((${#SLIM_PACKAGES[@]} == 0)) || make_slim
install_into "$base" "${IMAGE_PACKAGES[@]}"
inside "$base" apt-get clean
cp -a "$base" "$tools"

make_base &
install_into "$tools" "${TOOL_PACKAGES[@]}" || { wait && exit 1; }
wait $!
forget_mirror "$tools"
mv "$base/srv/distribution" "$tools/srv/"
rm -rf --one-file-system "$base"
