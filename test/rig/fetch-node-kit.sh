#!/usr/bin/env bash
# Usage: fetch-node-kit.sh FOLDER
# Fetches all that installing the project takes, for tests that do so with no network. Only what is
# missing is fetched. Leaves in FOLDER:
#   tools/   node-20 (the oldest release that the project supports), node-24, npm-11 and npm-12
#   cache/   an npm cache, for an install with the lock file and for one without
#   npmrc    the settings under which npm uses that cache alone
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/install.sh
source "$project/test/rig/install.sh"
kit=$1

wanted=$(cat "$0" "$project"/package{,-lock}.json | cksum)
[[ -f $kit/stamp && $(<"$kit/stamp") == "$wanted" ]] && exit
say "Fetching Node, npm and the project's dependencies for the deployment tests (kept in $kit)"
mkdir -p "$kit"
work=$(mktemp -d "$kit.XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
# npm hands a script its own settings, and those of the checkout must not apply here.
unset npm_config_local_prefix
export npm_config_audit=false npm_config_fund=false npm_config_ignore_scripts=true

fetch_tools() {
  local node
  node=node-linux-$(node --print process.arch)
  quietly npm install --prefix tools --no-bin-links \
    "node-20@npm:$node@20.19.0" "node-24@npm:$node@24" npm-11@npm:npm@11 npm-12@npm:npm@12
  rm -r tools/node_modules/node-*/{include,share}
  mv tools/node_modules "$kit/tools"
}

# Usage: fetch_newest NODE
# A package brings no lock file, so its users get the newest versions that it allows on their Node.
fetch_newest() {
  mkdir "$1"
  node --print 'JSON.stringify({ dependencies: require(process.argv[1]).dependencies })' \
    "$project/package.json" >"$1/package.json"
  quietly "$kit/tools/$1/bin/node" "$kit/tools/npm-11/bin/npm-cli.js" install --prefix "$1" --cache "$kit/cache"
}

mkdir locked
cp "$project"/package{,-lock}.json locked/
quietly npm ci --prefix locked --cache "$kit/cache" &
[[ -d $kit/tools ]] || fetch_tools
wait $!
fetch_newest node-20 &
fetch_newest node-24
wait $!

# The cache is keyed by the registry's address.
printf 'registry=%s\noffline=true\naudit=false\nfund=false\nupdate-notifier=false\n' \
  "$(npm config get registry)" >"$kit/npmrc"
printf '%s' "$wanted" >"$kit/stamp"
