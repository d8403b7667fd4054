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
# shellcheck source=images/builder/caches.sh
source /opt/vieter/caches.sh
enter_recipe

export SRCDEST=$CACHE/sources CCACHE_DIR=$CACHE/ccache CCACHE_BASEDIR=/build CCACHE_NOHASHDIR=1
export GIT_TERMINAL_PROMPT=0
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

[[ -z $PGP_KEYS && ! -d keys/pgp ]] || import_keys
prune_sources
link_download_folders
printf '%s' "$RELEASE" >/build/control/release
# Makefiles read this name too, and take even an empty value over their own default.
unset RELEASE

status=0
makepkg --noconfirm --nosign --force ${VIETER_IGNORE_ARCH:+--ignorearch} || status=$?
# Exit code 4 means that one of the recipe's functions failed, so the sources had passed their checks.
((status != 0 && status != 4)) || save_source_keys
exit "$status"
