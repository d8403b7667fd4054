#!/usr/bin/env bash
# Usage: fetch-debian-kit.sh FOLDER
# Fetches the Debian packages that only the deployment tests need. They are unpacked and not installed, so
# none of their scripts runs, and this machine gets no service and no binfmt entry. Leaves in FOLDER:
#   tools/               a root with systemd and mandoc
#   cargo.tar            a root with cargo and rustc
#   arm64.tar            an arm64 root with pacman, makepkg and a C compiler
#   qemu-aarch64-static  the emulator of qemu-user-static
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/install.sh
source "$project/test/rig/install.sh"
kit=$1

wanted=$(cksum <"$0")
[[ -f $kit/stamp && $(<"$kit/stamp") == "$wanted" ]] && exit
say "Fetching systemd, mandoc, cargo, QEMU and an arm64 root for the deployment tests (kept in $kit)"
rm -rf --one-file-system "$kit"
mkdir -p "$kit"
work=$(mktemp -d "$kit.XXXXXX")
trap 'rm -rf "$work"' EXIT
umask 022

# shellcheck disable=SC2016 # $(REPO_URI) is apt's own syntax
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)

# Usage: apt_in SUITE ARCHITECTURE ARGUMENT...
# Runs an apt-get that knows only that suite, and takes nothing for installed.
apt_in() {
  local state=$work/$1-$2
  local apt=(apt-get -o "APT::Architecture=$2" -o "APT::Architectures=$2" -o APT::Sandbox::User=root
    -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
    -o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=- -o Acquire::Languages=none)
  mkdir -p "$state"/{lists,archives}/partial
  touch "$state/status"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:-http://deb.debian.org/debian} $1 main" \
    >"$state/sources.list"
  quietly "${apt[@]}" update
  quietly "${apt[@]}" "${@:3}"
}

# Usage: unpack ARCHITECTURE ROOT PACKAGE...
unpack() {
  local root=$2 file
  mkdir -p "$root"
  apt_in forky "$1" install --yes --download-only --no-install-recommends '?essential' "${@:3}"
  for file in "$work/forky-$1"/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$file" |
      tar -C "$root" -x --keep-directory-symlink --exclude=./usr/share/{doc,info,locale,man} --exclude='lib*san.*' --exclude='*lto-dump*'
  done
  for file in passwd group; do cp "$root/usr/share/base-passwd/$file.master" "$root/etc/$file"; done
}

native=$(dpkg --print-architecture)
cd "$work"
unpack "$native" "$kit/tools" systemd mandoc
# The download folder is emptied first, or this root would get the packages of the last one too.
rm "$work/forky-$native"/archives/*.deb
unpack "$native" "$work/cargo" cargo
tar -C "$work/cargo" -cf "$kit/cargo.tar" ./usr
apt_in bookworm "$native" download qemu-user-static
dpkg-deb --fsys-tarfile qemu-user-static_*.deb | tar -C "$kit" -x --strip-components=3 ./usr/bin/qemu-aarch64-static

arm=$work/root
unpack arm64 "$arm" pacman-package-manager makepkg libarchive-tools zstd fakeroot binutils file gawk gcc libc6-dev passwd
# The packages' scripts would make these.
ln -s gawk "$arm/usr/bin/awk"
ln -s gcc "$arm/usr/bin/cc"
ln -s fakeroot-sysv "$arm/usr/bin/fakeroot"
cp "$arm/usr/share/base-files/profile" "$arm/etc/"
# The engine compresses and unpacks the root in each run, so it leaves out what a plain C build never opens.
tar -C "$arm" -cf "$kit/arm64.tar" --exclude={'*/perl','*/perl5','*/perl-base','*libperl*','*/texi2any','*/gconv'} \
  --exclude={'*/lto1','*/libc.a','*gprofng*','*libapt*'} .
printf '%s' "$wanted" >"$kit/stamp"
