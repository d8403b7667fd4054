#!/usr/bin/env bash
# Usage: run.sh [VITEST-ARGUMENT]...
# All that `npm run test:deploy` runs. With no argument, it ends with the main job on the oldest stack
# that is supported: Docker 20.10 and pacman 6.
set -euo pipefail
cd "$(dirname "$0")/../.."
source test/rig/install.sh

install_node_modules
npm run --silent build
bash test/rig/with-rig.sh --node-kit --debian-kit npx vitest run --project deploy "$@"
(($#)) || bash test/rig/with-rig.sh --suite bookworm npx vitest run --project e2e-main-job
