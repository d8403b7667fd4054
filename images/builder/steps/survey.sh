#!/usr/bin/env bash
# Usage: survey.sh PACKAGE...
# As root, with no recipe in the container. For each package that the distribution still has, prints
# `PACKAGE PATH` for its top folders and for each library that it ships today.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

sync_databases -Fy
# pacman fails if one of them is gone, and still lists the rest.
{ pacman -Fl -- "$@" || true; } | { grep -E -e "$LIBRARY_PATTERN" -e '^[^ ]+ /?[^/]+/$' || true; }
