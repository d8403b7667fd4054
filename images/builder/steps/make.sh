#!/usr/bin/env bash
# Usage: make.sh [SOURCE-NAME KEY]...
# As builder. Runs makepkg, which pauses after a pkgver() until pause.sh answers. All output is for the log.
#   RELEASE        the packages' release in place of pkgrel, unless empty
#   OFFLINE_BUILD  unless empty, it also pauses after prepare(), to lose its network
#   PACKAGE_NAMES  what the recipe makes and provides
#   PGP_KEYS       the recipe's validpgpkeys
#   KEY_LOOKUP     the key server's URL, up to the fingerprint
#   VIETER_IGNORE_ARCH  unless empty, the recipe's arch is ignored
# A cached source is kept only if the daemon names it, with the key under which it was stored.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh
enter_recipe

cache=/cache/target
export SRCDEST=$cache/sources CCACHE_DIR=$cache/ccache CCACHE_BASEDIR=/build CCACHE_NOHASHDIR=1
export GIT_TERMINAL_PROMPT=0
declare -A source_keys=()
while (($#)); do
  source_keys[$1]=$2
  shift 2
done

# gpg's own client, dirmngr, brings a resolver that fails in many containers; the protocol is plain HTTP.
# The key server need not be trusted, since makepkg accepts only the fingerprints in the recipe.
import_keys() {
  local key
  if compgen -G 'keys/pgp/*.asc' >/dev/null; then gpg --batch --import keys/pgp/*.asc || true; fi
  for key in $PGP_KEYS; do
    # A recipe may list keys that signed nothing here. If one that matters is missing, makepkg says so.
    gpg --batch --list-keys "$key" &>/dev/null ||
      curl -fsSL --max-time 60 "$KEY_LOOKUP$key" | gpg --batch --import ||
      echo "==> WARNING: Cannot get the key $key from key_server. Put it in the recipe's keys/pgp/."
  done
}

# makepkg only warns when it can't update a clone, and would build old code as if it were new.
update_clone() {
  local head
  git -C "$1" fetch --quiet --all --prune || return 1
  head=$(git -C "$1" ls-remote --symref origin HEAD | awk '$1 == "ref:" { print $2; exit }')
  [[ -z $head ]] || git -C "$1" symbolic-ref HEAD "$head"
}

prune_sources() {
  local path name
  mkdir -p "$SRCDEST" "$cache/keys"
  # Some recipes keep Go's modules here, whose read-only folders rm could not empty.
  find "$SRCDEST" -type d ! -perm -u=rwx -exec chmod u+rwx {} \;
  while IFS= read -r -d '' path; do
    name=${path##*/}
    if [[ -f $cache/keys/$name && $(<"$cache/keys/$name") == "${source_keys[$name]:-none}" ]]; then
      [[ ! -d $path/objects ]] || update_clone "$path" || rm -rf "$path"
    else
      rm -rf "$path"
    fi
  done < <(find "$SRCDEST" -mindepth 1 -maxdepth 1 -print0)
  find "$cache/keys" -mindepth 1 -delete
}

save_source_keys() {
  local name
  for name in "${!source_keys[@]}"; do echo "${source_keys[$name]}" >"$cache/keys/$name" || true; done
}

[[ -z $PGP_KEYS && ! -d keys/pgp ]] || import_keys
prune_sources
printf '%s' "$RELEASE" >/build/control/release
# Makefiles read this name too, and take even an empty value over their own default.
unset RELEASE

status=0
makepkg --noconfirm --nosign --force ${VIETER_IGNORE_ARCH:+--ignorearch} || status=$?
# Exit code 4 means that one of the recipe's functions failed, so the sources had passed their checks.
((status != 0 && status != 4)) || save_source_keys
exit "$status"
