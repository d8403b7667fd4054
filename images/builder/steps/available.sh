#!/usr/bin/env bash
# Usage: available.sh DEPENDENCY...
# As builder, after plan.sh. Prints each dependency that a package in one of the repositories meets.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

for dependency in "$@"; do
  if pacman -Sddp --noconfirm -- "$dependency" &>/dev/null; then printf '%s\n' "$dependency"; fi
done
