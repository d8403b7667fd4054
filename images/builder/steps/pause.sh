#!/usr/bin/env bash
# Usage: pause.sh prepare|pkgver await | build [RELEASE] | stop
# As builder, beside make.sh. Waits until makepkg has paused after that function, or tells it what to do.
set -euo pipefail
cd /build/control
point=$1

if [[ $2 == await ]]; then
  until [[ -f $point.paused ]]; do sleep 0.1; done
else
  printf '%s' "${3:-}" >release
  echo "$2" >answer.part
  mv answer.part "$point.answer"
fi
