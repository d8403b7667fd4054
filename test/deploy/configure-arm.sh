#!/usr/bin/env bash
# Makes a pacman image of the unpacked arm64 root that test/rig/fetch-debian-kit.sh leaves. It installs from the rig's
# distribution, whose [core] suits any architecture. Signatures are off, since gpg is slow under emulation.
set -euo pipefail

mkdir -p /etc/pacman.d /var/lib/pacman /var/cache/pacman/pkg
touch /etc/pacman.d/mirrorlist
cat >/etc/pacman.conf <<'END'
[options]
Architecture = auto
SigLevel = Never
DisableSandbox

[core]
Include = /etc/pacman.d/mirrorlist
END
cat >>/etc/makepkg.conf <<'END'
OPTIONS=(!strip !debug !lto !zipman !purge)
PKGEXT=.pkg.tar.zst
END
ldconfig
