#!/usr/bin/env bash
# Usage: make-rootfs.sh OUTPUT.tar
# Makes a Debian 12 root file system with pacman, makepkg and a C toolchain. Needs root.
set -euo pipefail
output=$1

packages=(pacman-package-manager makepkg libarchive-tools git zstd xz-utils fakeroot curl ca-certificates
  binutils file sudo gnupg make gcc libc6-dev patch ccache)

# The mirror that apt uses here, or else debootstrap's default.
# shellcheck disable=SC2016 # $(REPO_URI) is apt's own syntax
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)

root=$(mktemp -d "$output.XXXXXX")
trap 'rm -rf --one-file-system "$root" "$output.part"' EXIT
chmod 755 "$root"

unshare --mount debootstrap --variant=minbase --include="$(IFS=,; echo "${packages[*]}")" \
  bookworm "$root" ${mirror:+"$mirror"}

rm -rf "$root"/var/cache/apt "$root"/var/lib/apt/lists "$root"/usr/share/{doc,info,locale,man}/* \
  "$root"/usr/lib/gcc/*/*/{lto1,lib[alt]san.a} "$root"/usr/bin/*lto-dump* "$root"/etc/apt/sources.list
tar -C "$root" -cf "$output.part" .
mv "$output.part" "$output"
