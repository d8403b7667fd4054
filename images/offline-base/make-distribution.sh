#!/usr/bin/env bash
# Gives the image a [core] repository of its own, and Arch's makepkg defaults where they matter.
set -euo pipefail

sed -i -e "s/^PKGEXT=.*/PKGEXT='.pkg.tar.zst'/" /etc/makepkg.conf

# makepkg looks for ccache's links where Arch puts them.
mkdir -p /usr/lib/ccache/bin
ln -s /usr/bin/ccache /usr/lib/ccache/bin/cc
ln -s /usr/bin/ccache /usr/lib/ccache/bin/gcc

# Empty packages stand for programs that Debian's packages already put in the image.
mkdir -p /srv/core /tmp/core /etc/pacman.d
cat >/tmp/core/PKGBUILD <<'EOF'
pkgbase=core
pkgname=(base-devel git sudo ccache glibc gcc make bash)
pkgver=1
pkgrel=1
arch=(any)
EOF
for name in base-devel git sudo ccache glibc gcc make bash; do
  echo "package_$name() { :; }" >>/tmp/core/PKGBUILD
done

cat >/etc/pacman.conf <<'EOF'
[options]
Architecture = auto
SigLevel = Never

[core]
Include = /etc/pacman.d/mirrorlist
EOF
# shellcheck disable=SC2016 # pacman fills in $repo
echo 'Server = file:///srv/$repo' >/etc/pacman.d/mirrorlist

# pacman's database folder is missing for other users until root has run it once.
pacman -Q || true

chown nobody /tmp/core
(cd /tmp/core && runuser -u nobody -- makepkg --nodeps)
cp /tmp/core/*.pkg.tar.zst /srv/core/
repo-add /srv/core/core.db.tar.gz /srv/core/*.pkg.tar.zst
rm -rf /tmp/core
pacman -Sy --noconfirm base-devel glibc gcc make bash
