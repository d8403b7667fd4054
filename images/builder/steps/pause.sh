#!/usr/bin/env bash
# Usage: pause.sh await | build [RELEASE] | stop
# As builder, beside make.sh. Waits until makepkg has paused after pkgver(), or tells it what to do.
set -euo pipefail
cd /build/control

if [[ $1 == await ]]; then
  until [[ -f paused ]]; do sleep 0.1; done
else
  printf '%s' "${2:-}" >release
  echo "$1" >answer.part
  mv answer.part answer
fi
