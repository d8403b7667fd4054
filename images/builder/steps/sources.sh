#!/usr/bin/env bash
# Usage: sources.sh [SOURCE-NAME REF]...
# As builder, after make.sh. Prints a line for each Git source: the commit at REF, or nothing if there is none.
# It asks the mirrors, since prepare() may have made commits in the working copies.
set -euo pipefail

while (($#)); do
  git --git-dir "/cache/target/sources/$1" rev-parse --verify --quiet --end-of-options "$2^{commit}" 2>/dev/null || echo
  shift 2
done
