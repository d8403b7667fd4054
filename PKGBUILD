# Packages the checkout that this file is in. Run `makepkg -si` here, or add the Git URL to a farm as a target.
pkgname=vieter-ts
pkgver=0.2.0
pkgrel=1
pkgdesc='Self-hosted build farm and pacman repository for Arch Linux packages'
arch=(x86_64 aarch64)
license=(unknown)
depends=(git glibc 'nodejs>=20.19')
makedepends=(npm)
optdepends=(
  'docker: to build on this machine'
  'git-lfs: for recipes that keep files in Git LFS'
  'openssh: for recipes and engines that are reached over SSH'
  'qemu-user-static-binfmt: to build for other architectures'
)
provides=(vieter)
conflicts=(vieter)
backup=(etc/vieter/vieter.toml)
# The only binary is SQLite's addon, which npm delivers compiled.
options=(!strip !debug)

# Keeps npm's downloads out of the home folder, unless the user has chosen a cache.
_npm() { npm_config_cache=${npm_config_cache:-$srcdir/npm-cache} npm --no-audit --no-fund "$@"; }

prepare() {
  rm -rf "$pkgname"
  mkdir "$pkgname"
  cd "$pkgname"
  cp -r "$startdir"/{.npmrc,package.json,package-lock.json,tsconfig.json,README.md} .
  cp -r "$startdir"/{daemon,shared,images,templates,docs,packaging} .
  _npm ci --ignore-scripts
}

build() {
  cd "$pkgname"
  _npm run build
  # The optional packages are addons that only speed up what their parents also do in JavaScript.
  _npm prune --omit=dev --omit=optional --ignore-scripts

  local sqlite=node_modules/@photostructure/sqlite
  rm -r "$sqlite/src"
  find "$sqlite/prebuilds" -type f ! -path "*/linux-$(node --print process.arch)/*.glibc.node" -delete
  find "$sqlite/prebuilds" -type d -empty -delete

  node dist/daemon/main.js man man1
  local shell
  for shell in bash zsh fish; do node dist/daemon/main.js completion "$shell" >"completion.$shell"; done
}

package() {
  cd "$pkgname"
  local lib=$pkgdir/usr/lib/$pkgname share=$pkgdir/usr/share
  install -d "$lib" "$share/doc/$pkgname" "$pkgdir/usr/bin"
  cp -r --parents package.json dist node_modules images/builder templates "$lib"
  cp -r --parents README.md docs images/*/README.md "$share/doc/$pkgname"
  # A checkout that was made under a strict umask is for its owner alone.
  chmod -R u=rwX,go=rX "$pkgdir/usr"
  ln -s "../lib/$pkgname/dist/daemon/main.js" "$pkgdir/usr/bin/vieter"

  install -Dm644 -t "$share/man/man1" man1/*
  install -Dm644 completion.bash "$share/bash-completion/completions/vieter"
  install -Dm644 completion.zsh "$share/zsh/site-functions/_vieter"
  install -Dm644 completion.fish "$share/fish/vendor_completions.d/vieter.fish"

  install -Dm640 -t "$pkgdir/etc/vieter" packaging/vieter.toml
  install -Dm644 packaging/sysusers.conf "$pkgdir/usr/lib/sysusers.d/vieter.conf"
  install -Dm644 packaging/tmpfiles.conf "$pkgdir/usr/lib/tmpfiles.d/vieter.conf"
  install -Dm644 -t "$pkgdir/usr/lib/systemd/system" packaging/systemd/*.service
  # A drop-in for the prefix "vieter-" would also reach units that the administrator writes.
  local unit
  for unit in packaging/systemd/*.service; do
    install -Dm644 -t "$pkgdir/usr/lib/systemd/system/${unit##*/}.d" packaging/systemd/10-common.conf
  done
}
