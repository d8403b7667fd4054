#!/usr/bin/env bash
# Usage: installed.sh PACKAGE...
# As builder. Prints `PACKAGE PATH` for each library of those packages that are installed.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

pacman -Ql -- "$@" 2>/dev/null | grep -E -e "$LIBRARY_PATTERN" || true
