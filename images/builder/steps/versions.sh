#!/usr/bin/env bash
# Usage: versions.sh PACKAGE...
# As builder, after plan.sh. Prints `REPOSITORY NAME VERSION` for each, from the first repository that has it.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

pacman -Sl | WANTED=" $* " awk 'index(ENVIRON["WANTED"], " " $2 " ") && !seen[$2]++ { print $1, $2, $3 }'
