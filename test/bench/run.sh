#!/usr/bin/env bash
# Usage: run.sh [NAME...]
# Runs each test/bench/*/*.bench.ts inside the rig, or those whose folder or file is called NAME.
# Exits 1 if a figure misses its goal. TEST_DIST names a build to measure in place of a new one.
set -euo pipefail
cd "$(dirname "$0")/../.."
source test/rig/install.sh

benchmarks=()
(($#)) || benchmarks=(test/bench/*/*.bench.ts)
for name; do
  mapfile -t named < <(find test/bench -path "test/bench/$name/*.bench.ts" -o -name "$name.bench.ts" | sort)
  ((${#named[@]})) || die "there is no benchmark $name. There are: $(echo test/bench/*/*.bench.ts)"
  benchmarks+=("${named[@]}")
done

if [[ -z ${RIG_GATEWAY:-} ]]; then
  install_node_modules
  [[ -n ${TEST_DIST:-} ]] || npm run --silent build
  exec bash test/rig/with-rig.sh bash test/bench/run.sh "$@"
fi

status=0
for benchmark in "${benchmarks[@]}"; do
  say "$benchmark"
  npx tsx "$benchmark" || status=1
done
exit "$status"
