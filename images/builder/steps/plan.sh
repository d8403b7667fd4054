#!/usr/bin/env bash
# Usage: plan.sh DEPENDENCY...
# As root. Prints `REPOSITORY NAME LOCATION` for each package that upgrading the container and meeting
# the dependencies takes. The daemon has put the farm's databases in /build/farm/, and hands in the
# files that this names. vieter-farm-0 is the target's own repo.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

# With no Upgrade in Usage, the farm's packages replace nothing that the recipe did not ask for.
section() {
  printf '[%s]\nServer = file:///build/farm/%s\nSigLevel = Never\nUsage = Sync Search Install\n' "$1" "$1"
}

# The target's own repo outranks the distribution, and the farm's other repos come last.
for folder in /build/farm/vieter-farm-*; do
  [[ -d $folder ]] || continue
  name=${folder##*/}
  if [[ $name == vieter-farm-0 ]]; then
    section "$name" >/etc/pacman.d/farm.conf
    first=$(grep -nE '^\s*\[' /etc/pacman.conf | grep -vF '[options]' | sed -n '1s/:.*//p')
    sed -i "${first:-\$}i Include = /etc/pacman.d/farm.conf" /etc/pacman.conf
  else
    { echo && section "$name"; } >>/etc/pacman.conf
  fi
done

sync_databases -Sy
{ (($# == 0)) || pacman -T -- "$@" || true; } >/build/missing
mapfile -t missing </build/missing

if ! pacman -Sup --noconfirm --ask 4 --print-format '%r %n %l' -- "${missing[@]}" >/build/plan; then
  cat /build/plan >&2
  fail "$EXIT_UNRESOLVED" 'No repository has all that the recipe depends on. Add the missing packages as targets.'
fi
cat /build/plan
