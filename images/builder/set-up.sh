#!/usr/bin/env bash
# Turns a pacman image into a builder. The daemon writes its settings into /opt/vieter/settings/.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh
settings=/opt/vieter/settings

command -v pacman >/dev/null || fail 1 'base_image has no pacman. Use an Arch Linux image.'

# pacman 7's own sandboxes fail in many containers: Landlock on some kernels, seccomp under emulation,
# and some forks' network namespace for hooks everywhere. An option that pacman doesn't know would
# put a warning in every log.
disable_sandboxes() {
  local option
  for option in DisableSandbox DisableSandboxNetwork; do
    [[ -z $(pacman-conf --config <(printf '[options]\n%s\n' "$option") 2>&1 >/dev/null) ]] || continue
    grep -qx "$option" /etc/pacman.conf || sed -i "0,/^\[options\]/s//&\n$option/" /etc/pacman.conf
  done
}

if [[ -s $PRIVATE_CA ]]; then
  if command -v update-ca-trust >/dev/null; then
    install -Dm644 "$PRIVATE_CA" /etc/ca-certificates/trust-source/anchors/vieter.crt
    update-ca-trust
  else
    # A base without Arch's tool gets them in the bundle that curl, git and pacman read.
    install -d /etc/ssl/certs
    cat "$PRIVATE_CA" >>/etc/ssl/certs/ca-certificates.crt
  fi
fi

# Images leave out manuals, locales and docs, which some builds need. Their rule that keeps
# pacman's own files in /etc stays.
trimming='^\s*NoExtract\s*=.*usr/share'
was_trimmed=$(grep -cE "$trimming" /etc/pacman.conf || true)
sed -i -E "\#$trimming#d" /etc/pacman.conf

disable_sandboxes

# The official image empties the download folder after each transaction, and so would drop what
# install.sh copied from the shared cache as soon as a keyring is upgraded.
install -d /etc/pacman.d/hooks
ln -sf /dev/null /etc/pacman.d/hooks/package-cleanup.hook

[[ ! -s $settings/mirrorlist ]] || install -Dm644 "$settings/mirrorlist" /etc/pacman.d/mirrorlist
if [[ -s $settings/repositories ]]; then
  known=$(pacman-conf --repo-list)
  while read -r name server level; do
    ! grep -qxF -e "$name" <<<"$known" || continue
    printf '\n[%s]\n' "$name"
    [[ -z $level ]] || printf 'SigLevel = %s\n' "$level"
    if [[ $server ]]; then printf 'Server = %s\n' "$server"; else echo 'Include = /etc/pacman.d/mirrorlist'; fi
  done <"$settings/repositories" >>/etc/pacman.conf
fi

# The official image ships no local signing key, and a keyring upgrade needs one.
if compgen -G '/usr/share/pacman/keyrings/*.gpg' >/dev/null; then
  pacman-key --init
  pacman-key --populate
fi
if [[ -s $settings/keys.asc ]]; then
  pacman-key --init
  pacman-key --add "$settings/keys.asc"
  gpg --show-keys --with-colons "$settings/keys.asc" |
    awk -F: '$1 == "pub" { primary = 1 } $1 == "fpr" && primary { print $10; primary = 0 }' |
    xargs pacman-key --lsign-key
fi

sync_databases -Sy
upgrade_keyrings
packages=(base-devel git)
[[ ! -s $settings/packages ]] || mapfile -t -O 2 packages <"$settings/packages"
pacman -Su --needed --noconfirm --noprogressbar "${packages[@]}"
# glibc was installed under the NoExtract rules, and localedef needs its locale sources.
if ((was_trimmed)) && pacman -Qq glibc &>/dev/null; then pacman -S --noconfirm --noprogressbar glibc; fi
rm -rf /var/cache/pacman/pkg/*
# The upgrade may have brought a pacman with more sandboxes.
disable_sandboxes

# The daemon gives the recipe's files this id. The user has no sudo: dependencies are a step of their own.
groupadd --gid 2000 builder
useradd --uid 2000 --gid 2000 --create-home builder
install -d /build /build/farm
install -d -o builder -g builder /build/recipe /build/out /build/control /cache/target \
  /home/builder/.config /home/builder/.config/pacman
install -d -m 700 /cache/pacman
# makepkg reads this after its files in /etc.
{
  cat /opt/vieter/makepkg.conf
  [[ ! -s $settings/makepkg.conf ]] || cat "$settings/makepkg.conf"
  echo 'source /opt/vieter/target-settings.sh'
  # libraries.sh must find pkg/ in the recipe. A variable in the environment would reach Makefiles too.
  echo 'unset BUILDDIR'
} >/home/builder/.config/pacman/makepkg.conf
