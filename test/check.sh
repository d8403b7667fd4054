#!/usr/bin/env bash
# Static checks: Biome on all code, shellcheck on all scripts, tsc on the source.
set -euo pipefail
cd "$(dirname "$0")/.."

npx biome ci --error-on-warnings .
find .ci images test -type f \( -name '*.sh' -o -path .ci/run \) -print0 |
  xargs -0 shellcheck --external-sources
npx tsc --noEmit
