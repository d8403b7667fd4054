#!/usr/bin/env bash
# Makes a signed distribution in /srv/distribution, and installs its base packages in this root.
# As in an official image that is some weeks old, the installed keyring lacks the newest packager's key.
set -euo pipefail
recipes=$(dirname "$0")
distribution=/srv/distribution
install -d -m 700 "$distribution/gnupg"

release() {
  bash "$recipes/release.sh" "$distribution" "$@"
}

# Usage: add_packager NAME
# Makes a key, and releases a keyring that has it, signed by the first key.
add_packager() {
  gpg --homedir "$distribution/gnupg" --batch --passphrase '' --quick-generate-key \
    "<$1@example.invalid>" ed25519 sign never
  gpg --homedir "$distribution/gnupg" --export >"$recipes/keyring/keys.gpg"
  release core old@example.invalid "$recipes/keyring"
}

# pacman's database folder is missing for other users until root has run it once.
pacman -Q || true
add_packager old
pacman -U --noconfirm --config <(printf '[options]\nSigLevel = Never\n') \
  "$distribution"/mirror/core/offline-keyring-1-*.zst
pacman-key --init
pacman-key --populate

add_packager new
release core new@example.invalid "$recipes/core"
release extra new@example.invalid "$recipes/vcs"
# git is left out, as in the official image. So a builder can't be made without upgrading the keyring.
pacman -U --noconfirm --config <(sed 's/^\(LocalFile\)\?SigLevel.*/\1SigLevel = Never/' /etc/pacman.conf) \
  "$distribution"/mirror/core/{base-devel,glibc,gcc,make,bash}-1-*.zst

gpgconf --homedir /etc/pacman.d/gnupg --kill all
gpgconf --homedir "$distribution/gnupg" --kill all
# The official image ships no secret key and no sync database.
rm -rf /etc/pacman.d/gnupg/{private-keys-v1.d,openpgp-revocs.d}/* /var/lib/pacman/sync/* /var/cache/pacman/pkg/*
