#!/usr/bin/env bash
# Usage: make-rootfs.sh pacman|slim OUTPUT.tar
# Makes a Debian 12 root file system. Needs root.
#   pacman  has pacman, makepkg and a C toolchain
#   slim    has next to nothing, and a repository inside it from which apt installs with no network
set -euo pipefail
kind=$1 output=$2

installed=(pacman-package-manager makepkg libarchive-tools git zstd xz-utils fakeroot curl ca-certificates
  binutils file sudo gnupg make gcc libc6-dev patch ccache)
installable=(ca-certificates git openssh-client tini redis-server)

add_repository() {
  local shelf=$root/srv/debs file count=0
  mkdir -p "$shelf/partial"
  apt-get install --yes --download-only --no-install-recommends -o Dir::Cache::archives="$shelf" \
    -o Dir::State::status="$root/var/lib/dpkg/status" -o Dir::Cache::pkgcache= "${installable[@]}"
  for file in "$shelf"/*.deb; do
    count=$((count + 1))
    dpkg-deb --field "$file"
    printf 'Filename: ./%s.deb\nSize: %s\nSHA256: %s\n\n' \
      "$count" "$(stat -c %s "$file")" "$(sha256sum <"$file" | cut -d' ' -f1)"
    # apt would take the %3a of an epoch for an escape.
    mv "$file" "$shelf/$count.deb"
  done >"$shelf/Packages"
  echo 'deb [trusted=yes] file:/srv/debs ./' >"$root/etc/apt/sources.list"
}

# The mirror that apt uses here, or else debootstrap's default.
# shellcheck disable=SC2016 # $(REPO_URI) is apt's own syntax
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)

root=$(mktemp -d "$output.XXXXXX")
trap 'rm -rf --one-file-system "$root" "$output.part"' EXIT
chmod 755 "$root"

include=()
[[ $kind == slim ]] || include=(--include="$(IFS=,; echo "${installed[*]}")")
unshare --mount debootstrap --variant=minbase "${include[@]}" bookworm "$root" ${mirror:+"$mirror"}

rm -rf "$root"/var/cache/apt "$root"/var/lib/apt/lists "$root"/usr/share/{doc,info,locale,man}/* \
  "$root"/usr/lib/gcc/*/*/{lto1,lib[alt]san.a} "$root"/usr/bin/*lto-dump* "$root"/etc/apt/sources.list
[[ $kind != slim ]] || add_repository
tar -C "$root" -cf "$output.part" .
mv "$output.part" "$output"
