# shellcheck shell=bash
# Sourced by set-up.sh and by each step. A step's standard output is data for the daemon, unless its
# header says otherwise, and its standard error goes to the build's log.
set -euo pipefail

# In the C locale, libarchive can't convert a UTF-8 name in a pax header, and pacman can't install the file.
export LANG=C.UTF-8
unset LC_ALL LC_CTYPE

# Exit codes that the daemon tells apart.
# shellcheck disable=SC2034
readonly EXIT_NO_PKGBUILD=66 EXIT_UNRESOLVED=69 EXIT_NETWORK=75
# It is empty unless share_proxy_and_ca is on.
readonly PRIVATE_CA=/opt/vieter/settings/private-ca.crt

fail() {
  printf '==> ERROR: %s\n' "$2" >&2
  exit "$1"
}

sync_databases() {
  pacman "$@" --noprogressbar >&2 ||
    fail "$EXIT_NETWORK" 'Cannot fetch the package databases. Check the network and mirror_list.'
}

# A stale keyring rejects packages signed with newer keys, so it goes before any other upgrade.
upgrade_keyrings() {
  local stale
  mapfile -t stale < <(pacman -Quq | grep -e '-keyring$')
  ((${#stale[@]} == 0)) || pacman -S --noconfirm --noprogressbar "${stale[@]}"
}

enter_recipe() {
  # Perl's tools, among others, are on the PATH only after the profile, which is not written for -eu.
  set +eu
  # shellcheck source=/dev/null
  source /etc/profile >&2
  set -eu
  umask 022
  export HOME=/home/builder USER=builder LANG=C.UTF-8 PKGDEST=/build/out
  # A Node that a recipe brings along does not read the system's trust store.
  [[ ! -s $PRIVATE_CA ]] || export NODE_EXTRA_CA_CERTS=$PRIVATE_CA
  [[ -f /build/recipe/$RECIPE_PATH/PKGBUILD ]] ||
    fail "$EXIT_NO_PKGBUILD" "There is no PKGBUILD in ${RECIPE_PATH:-the top folder}."
  cd "/build/recipe/$RECIPE_PATH"
}
