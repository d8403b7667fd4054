#!/usr/bin/env bash
# As root. Empties the target's cache volume.
set -euo pipefail
find /cache/target -mindepth 1 -delete
