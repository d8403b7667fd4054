#!/usr/bin/env bash
# As builder. Prints the recipe's .SRCINFO, then a `function = NAME` line for pkgver(), and for a
# check() that BUILDENV has not turned off.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh
enter_recipe
set +eu

print_functions() {
  ! declare -F pkgver >/dev/null || echo 'function = pkgver'
  ! declare -F check >/dev/null || check_buildenv check n 2>/dev/null || echo 'function = check'
}

# These are the functions behind `makepkg --printsrcinfo`. That command lints the recipe first, which
# takes eight times as long, and the build lints it anyway.
# shellcheck source=/dev/null
from_library() {
  shopt -s extglob
  source /usr/share/makepkg/util.sh && source /usr/share/makepkg/srcinfo.sh && load_makepkg_config || return
  # shellcheck disable=SC2034 # recipes read it
  startdir=$PWD
  source_safe ./PKGBUILD >&2
  declare -F write_srcinfo_content >/dev/null && write_srcinfo_content
  print_functions
}

if srcinfo=$(from_library 2>/dev/null) && [[ $srcinfo == pkgbase* ]]; then
  printf '%s\n' "$srcinfo"
else
  # Fall back on the command: it has better errors, and still works if makepkg's library has changed.
  makepkg --printsrcinfo || exit
  # shellcheck source=/dev/null
  source /etc/makepkg.conf && source /opt/vieter/target-settings.sh && source ./PKGBUILD &>/dev/null
  print_functions
fi
