#!/usr/bin/env bash
# Sets pacman and makepkg up as archlinux:base-devel has them.
set -euo pipefail

useradd --system --no-create-home --home-dir / --shell /usr/sbin/nologin alpm
mkdir -p /etc/pacman.d /usr/share/libalpm/hooks /usr/share/pacman/keyrings /usr/lib/ccache/bin

# pacman 6 knows neither option, and would warn of them.
download_options=''
if ! pacman --version | grep -q 'Pacman v6'; then
  download_options=$'DownloadUser = alpm\nDisableSandboxFilesystem'
fi
cat >/etc/pacman.conf <<END
[options]
HoldPkg = pacman glibc
Architecture = auto
NoProgressBar
VerbosePkgLists
ParallelDownloads = 5
$download_options
SigLevel = Required DatabaseOptional
LocalFileSigLevel = Optional

[core]
Include = /etc/pacman.d/mirrorlist

[extra]
Include = /etc/pacman.d/mirrorlist

[options]
NoExtract = usr/share/doc/* usr/share/man/* usr/share/info/*
NoExtract = usr/share/locale/* usr/share/i18n/* !usr/share/*locales/en_??
NoExtract = etc/pacman.conf etc/pacman.d/mirrorlist
END

# The address is where test/rig/services.sh serves the mirror.
# shellcheck disable=SC2016 # pacman fills in $repo
echo 'Server = http://172.30.0.1:8080/$repo' >/etc/pacman.d/mirrorlist

cat >/usr/share/libalpm/hooks/package-cleanup.hook <<'END'
[Trigger]
Type = Package
Operation = Install
Operation = Upgrade
Target = *

[Action]
When = PostTransaction
Exec = /bin/sh -c "rm -rf /var/cache/pacman/pkg/*"
END

cat >>/etc/makepkg.conf <<'END'
CFLAGS='-O2 -pipe'
LTOFLAGS=-flto=auto
DEBUG_CFLAGS=-g
DBGSRCDIR=/usr/src/debug
OPTIONS=(strip docs !libtool !staticlibs emptydirs zipman purge debug lto)
COMPRESSZST=(zstd -c -T0 -)
PKGEXT=.pkg.tar.zst
END

# Debian has other places than Arch for keyrings and for ccache's links.
sed -i 's#/usr/share/keyrings#/usr/share/pacman/keyrings#g' "$(command -v pacman-key)"
ln -s /usr/bin/ccache /usr/lib/ccache/bin/cc
ln -s /usr/bin/ccache /usr/lib/ccache/bin/gcc
