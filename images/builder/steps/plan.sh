#!/usr/bin/env bash
# Usage: plan.sh DEPENDENCY...
# As root. Prints `REPOSITORY NAME LOCATION` for each package that upgrading the container and meeting
# the dependencies takes. The daemon has put the farm's databases in /build/farm/, and hands in the
# files that this names. vieter-farm-0 is the target's own repo.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

readonly OWN=vieter-farm-0

# Usage: section NAME FOLDER
# With no Upgrade in Usage, the farm's packages replace nothing that the recipe did not ask for.
section() {
  printf '\n[%s]\nServer = file://%s\nSigLevel = Never\nUsage = Sync Search Install\n' "$1" "$2"
}

# Prints NAME-VERSION for each package of the target's own repo that outranks the distribution: one that has
# a name of the distribution's and is no older, or one that only the farm has and the recipe names.
preferred_packages() {
  local name version theirs
  pacman -Sl | NAMED="${*%%[<>=]*}" awk -v own="$OWN" '
    BEGIN { split(ENVIRON["NAMED"], list, " "); for (i in list) named[list[i]] }
    $1 !~ /^vieter-farm-/ && !($2 in theirs) { theirs[$2] = $3 }
    $1 == own && ($2 in theirs || $2 in named) { print $2, $3, theirs[$2] }' |
    while read -r name version theirs; do
      if [[ -z $theirs ]] || (($(vercmp "$version" "$theirs") >= 0)); then
        echo "$name-$version"
      else
        echo "==> WARNING: The distribution has $name $theirs, which builds prefer to the farm's $version." >&2
      fi
    done
}

# pacman ranks whole repositories, so the preferred packages get a database of their own, ahead of all others.
put_first() {
  local database=/build/farm/$OWN/$OWN-first.db entry first patterns=()
  for entry; do patterns+=(--include "$entry/*"); done
  bsdtar -cf "$database" "${patterns[@]}" "@/build/farm/$OWN/$OWN.db"
  cp "$database" "$(pacman-conf DBPath)/sync/"
  section "$OWN-first" "/build/farm/$OWN" >/etc/pacman.d/farm.conf
  first=$(grep -nE '^\s*\[' /etc/pacman.conf | grep -vF '[options]' | sed -n '1s/:.*//p')
  sed -i "${first}i Include = /etc/pacman.d/farm.conf" /etc/pacman.conf
}

# The farm's repos follow the distribution's, so that a provider in the farm is not forced on every recipe.
for folder in /build/farm/vieter-farm-*; do
  [[ ! -d $folder ]] || section "${folder##*/}" "$folder" >>/etc/pacman.conf
done
sync_databases -Sy
if [[ -d /build/farm/$OWN ]]; then
  mapfile -t preferred < <(preferred_packages "$@")
  ((${#preferred[@]} == 0)) || put_first "${preferred[@]}"
fi

{ (($# == 0)) || pacman -T -- "$@" || true; } >/build/missing
mapfile -t missing </build/missing

if ! pacman -Sup --noconfirm --ask 4 --print-format '%r %n %l' -- "${missing[@]}" >/build/plan; then
  cat /build/plan >&2
  fail "$EXIT_UNRESOLVED" 'No repository has all that the recipe depends on. Add the missing packages as targets.'
fi
sed "s/^$OWN-first /$OWN /" /build/plan
