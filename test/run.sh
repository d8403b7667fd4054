#!/usr/bin/env bash
# Usage: run.sh [VITEST-ARGUMENT]...
# All that `npm test` runs, with the set-up that a new machine needs.
set -euo pipefail
cd "$(dirname "$0")/.."
source test/rig/install.sh

install_node_modules
command -v apt-get >/dev/null || exec bash test/own-engine.sh "$@"

install_debian_packages shellcheck
npm run --silent check
npm run --silent build
bash test/rig/with-rig.sh npx vitest run --project unit --project 'e2e*' "$@"
