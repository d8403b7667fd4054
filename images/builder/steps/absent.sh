#!/usr/bin/env bash
# Usage: absent.sh DEPENDENCY...
# As builder. Prints each dependency that no installed package meets.
set -euo pipefail

pacman -T -- "$@" || (($? == 127))
