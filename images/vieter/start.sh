#!/usr/bin/env bash
# Usage: start.sh ARGUMENT...
# Becomes `vieter ARGUMENT...`. For a server whose key is to be in /key, it first makes one if there is none.
set -euo pipefail
key=/key/api_key

if [[ ${1:-} == server && ${VIETER_API_KEY_FILE:-} == "$key" && ! -s $key ]]; then
  (umask 077 && node --print "require('node:crypto').randomBytes(32).toString('hex')" >"$key.new")
  sync "$key.new"
  mv "$key.new" "$key"
  echo "Made an API key, and wrote it to $key" >&2
fi
exec vieter "$@"
