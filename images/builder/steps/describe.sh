#!/usr/bin/env bash
# As builder. Prints the recipe's .SRCINFO, then a `function = NAME` line for pkgver() and check().
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh
enter_recipe

makepkg --printsrcinfo
(
  set +eu
  shopt -s extglob
  # shellcheck source=/dev/null
  source /etc/makepkg.conf && source ./PKGBUILD
  for name in pkgver check; do
    ! declare -F "$name" || echo "function = $name" >&3
  done
) 3>&1 &>/dev/null
