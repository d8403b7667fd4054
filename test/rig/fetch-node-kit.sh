#!/usr/bin/env bash
# Usage: fetch-node-kit.sh FOLDER
# Fetches all that installing the project takes, for tests that do so with no network. Only what is
# missing is fetched or compiled. Leaves in FOLDER:
#   node/       Node 24 with its headers, and npm, laid out as in /usr/local
#   cache/      an npm cache, for an install with the lock file and for one without
#   npmrc       the settings under which npm uses that cache alone
#   prebuilds/  the native modules, for that Node and for this one, as prebuild-install looks for them
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=test/rig/install.sh
source "$project/test/rig/install.sh"
kit=$1

wanted="$(node --version) $(cat "$0" "$project"/package{,-lock}.json | cksum)"
[[ -f $kit/stamp && $(<"$kit/stamp") == "$wanted" ]] && exit
say "Fetching Node 24 and npm packages for the deployment tests (a few minutes at first; kept in $kit)"
mkdir -p "$kit/prebuilds"
work=$(mktemp -d "$kit.XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
# npm hands a script its own settings, and those of the checkout must not apply here.
unset npm_config_local_prefix
export npm_config_audit=false npm_config_fund=false JOBS=max

fetch_node() {
  quietly npm install --prefix tools node@24 npm@11
  mkdir -p node/bin node/lib/node_modules
  mv tools/node_modules/node/bin/node node/bin/
  mv "$(find tools -type d -path '*/node-linux-*/include' -print -quit)" node/
  mv tools/node_modules/npm node/lib/node_modules/
  ln -s ../lib/node_modules/npm/bin/npm-cli.js node/bin/npm
  mv node "$kit/node"
}

# Usage: prebuild TREE MODULE RUNTIME FILE
# Packs FILE of the module in TREE, for the Node on the PATH. The checkout's copy serves if it loads.
prebuild() {
  local folder=$1/node_modules/$2 own=$project/node_modules/$2 version archive
  version=$(node --print 'require(process.argv[1]).version' "$folder/package.json")
  archive=$kit/prebuilds/$2-v$version-$3-linux-$(node --print process.arch).tar.gz
  [[ ! -f $archive ]] || return 0
  if cmp -s {"$own","$folder"}/package.json && node --eval 'require(process.argv[1])' "$own/$4" 2>/dev/null; then
    folder=$own
  else
    say "Building $2 $version for Node $(node --version)"
    (cd "$1" && quietly npm rebuild "$2")
  fi
  tar -C "$folder" -czf "$work/archive" "$4"
  mv "$work/archive" "$archive"
}

prebuild_both() {
  prebuild "$1" better-sqlite3 "node-v$(node --print process.versions.modules)" build/Release/better_sqlite3.node
  prebuild "$1" zstd-napi napi-v8 build/Release/binding.node
}

[[ -d $kit/node ]] || fetch_node

mkdir locked newest
cp "$project"/package{,-lock}.json locked/
(cd locked && quietly npm ci --ignore-scripts --cache "$kit/cache")
# A package brings no lock file, so its users get the newest versions that it allows.
node --print 'JSON.stringify({ dependencies: require(process.argv[1]).dependencies })' \
  "$project/package.json" >newest/package.json
(cd newest && quietly npm install --ignore-scripts --cache "$kit/cache")

prebuild_both "$work/locked"
prebuild_both "$work/newest"
PATH=$kit/node/bin:$PATH npm_config_nodedir=$kit/node prebuild_both "$work/locked"

# The cache is keyed by the registry's address.
printf 'registry=%s\noffline=true\naudit=false\nfund=false\nupdate-notifier=false\n' \
  "$(npm config get registry)" >"$kit/npmrc"
printf '%s' "$wanted" >"$kit/stamp"
