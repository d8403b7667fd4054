#!/usr/bin/env bash
# All that `npm test` runs, with the set-up that a new machine needs.
set -euo pipefail
cd "$(dirname "$0")/.."
source test/rig/install.sh

install_node_modules
install_debian_packages "${RIG_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
npm run --silent check
npm run --silent build
bash test/rig/with-rig.sh --node-kit npx vitest run "$@"
