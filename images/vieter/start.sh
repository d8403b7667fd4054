#!/usr/bin/env bash
# Usage: start.sh ARGUMENT...
# Becomes `vieter ARGUMENT...`. If the key is to be in /key, there is none, and /key is writable, it makes one.
set -euo pipefail
key=/key/api_key

# Vieter's own image is given the whole command, as in `command: vieter agent`.
if [[ ${1:-} == vieter || ${1:-} == /*/vieter ]]; then shift; fi

if [[ ${VIETER_API_KEY_FILE:-} == "$key" && ! -s $key && -w /key ]]; then
  (umask 077 && node --print "require('node:crypto').randomBytes(32).toString('hex')" >"$key.new")
  sync "$key.new"
  mv "$key.new" "$key"
  echo "Made an API key, and wrote it to $key" >&2
fi
exec vieter "$@"
