# shellcheck shell=bash
# makepkg reads this at the end of its config, so a target's settings win over all of it.
#   VIETER_ENV       a NAME=VALUE on each line
#   VIETER_NO_CHECK  unless empty, check() is skipped
while IFS= read -r vieter_variable; do
  [[ -z $vieter_variable ]] || export "${vieter_variable?}"
done <<<"${VIETER_ENV:-}"
[[ -z ${VIETER_NO_CHECK:-} ]] || BUILDENV+=('!check')
