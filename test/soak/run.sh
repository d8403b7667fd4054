#!/usr/bin/env bash
# All that `npm run soak` runs. TEST_SEED picks the kills, and TEST_ROUNDS says how many rounds have them.
set -euo pipefail
cd "$(dirname "$0")/../.."
source test/rig/install.sh

install_node_modules
npm run --silent build
exec bash test/rig/with-rig.sh npx tsx test/soak/soak.ts
