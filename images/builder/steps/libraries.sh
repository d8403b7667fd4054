#!/usr/bin/env bash
# Usage: libraries.sh [PACKAGE-FILE]...
# As builder. Prints what the packages just built, or the given ones, link against and hold, and what
# the installed packages hold, as `needs SONAME`, `own PATH` and `installed PACKAGE PATH`.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

if (($#)); then
  cd "$(mktemp -d)"
  for file; do bsdtar -xf "$file" -C "$(mktemp -d -p .)"; done
else
  cd "/build/recipe/$RECIPE_PATH/pkg"
fi

# This is set after bsdtar has run, which needs a UTF-8 locale for the names in a package.
export LC_ALL=C
# readelf fails on a file that is not ELF, and grep when nothing matches.
set +e +o pipefail
find . -type f \( -perm /111 -o -name '*.so*' \) -print0 | xargs -0r readelf -d 2>/dev/null |
  sed -n 's/.*(NEEDED).*\[\(.*\)\]$/needs \1/p' | sort -u
find . -mindepth 2 \( -type d -printf '%P/\n' -o -printf '%P\n' \) | cut -d/ -f2- |
  grep -E -e "$LIBRARY_PATTERN" | sed 's/^/own /'
pacman -Ql | grep -E -e "$LIBRARY_PATTERN" | sed 's/^/installed /'
exit 0
