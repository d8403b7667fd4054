# shellcheck shell=bash disable=SC2154 # the variables are makepkg's and the recipe's
# makepkg reads this with its config, once it has defined its own functions. The recipe stays as it is.
# If makepkg renames a function that is hooked here, the daemon rejects packages of the wrong version.

# Replaces a function with `NAME_hook`, which may call the original as `makepkg_NAME`.
vieter_wrap() {
  if declare -F "$1" >/dev/null && ! declare -F "makepkg_$1" >/dev/null; then
    eval "makepkg_$(declare -f "$1")"
    eval "$1() { $1_hook \"\$@\"; }"
  fi
}

# Waits for the daemon's answer. makepkg stays one process, because build() may rely on what prepare() exported.
vieter_pause() {
  : >"/build/control/$1.paused"
  until [[ -f /build/control/$1.answer ]]; do sleep 0.1; done
  if [[ $(<"/build/control/$1.answer") != build ]]; then exit 0; fi
}

# The daemon says whether this version is wanted.
update_pkgver_hook() {
  makepkg_update_pkgver "$@"
  vieter_pause pkgver
}

# The daemon disconnects the container. Not every kind of network allows that, so no route may be left.
vieter_go_offline() {
  vieter_pause prepare
  if grep -qsvE '^Iface|[[:space:]]lo$' /proc/net/route /proc/net/ipv6_route; then
    echo '==> ERROR: The engine cannot take this network away. Set build_network to a bridge network.' >&2
    exit 1
  fi
}

extract_sources_hook() {
  makepkg_extract_sources "$@"
  ((PREPAREFUNC)) || vieter_go_offline
}

run_prepare_hook() {
  makepkg_run_prepare "$@"
  vieter_go_offline
}

# With no SRCDEST, downloads lie beside the PKGBUILD. verify() runs there, and some recipes read them from $startdir.
download_sources_hook() {
  local entry entries name
  makepkg_download_sources "$@"
  get_all_sources_for_arch entries
  for entry in "${entries[@]}"; do
    name=$(get_filename "$entry")
    # makepkg needs the name pkg for itself.
    [[ $name == pkg || -e $startdir/$name || ! -e $SRCDEST/$name ]] || ln -sfT "$SRCDEST/$name" "$startdir/$name"
  done
}

# A raised release is put into the package's metadata alone. $pkgrel keeps its value, since recipes make
# URLs and file names of it.
get_full_version_hook() {
  local version
  version=$(makepkg_get_full_version "$@")
  if [[ -s /build/control/release ]]; then version=${version%-*}-$(</build/control/release); fi
  printf '%s\n' "$version"
}

# Split packages pin each other, and what they provide, to the recipe's own release.
write_pkginfo_hook() {
  local own raised line key name
  own=$(makepkg_get_full_version) raised=$(get_full_version)
  makepkg_write_pkginfo "$@" | while IFS= read -r line; do
    key=${line%% = *} name=${line#* = }
    name=${name%%[<>=]*}
    if [[ $line == *="$own" ]] && [[ $key == provides || ($key == depend && " $PACKAGE_NAMES " == *" $name "*) ]]; then
      line=${line%"$own"}$raised
    fi
    printf '%s\n' "$line"
  done
}

# makepkg searches each package function for several hundred variables, with five processes a search,
# and that is most of the time of a small build. Skip it if the function never assigns the name.
extract_function_variable_hook() {
  [[ ${vieter_functions[$1]+known} ]] || vieter_functions[$1]=$(declare -f "$1" || declare -f package)
  [[ ${vieter_functions[$1]} == *" $2="* || ${vieter_functions[$1]} == *" $2+="* ]] &&
    makepkg_extract_function_variable "$@"
}

# Only the daemon sets this variable, so a makepkg that is run by hand in the image is unchanged.
if [[ -v RECIPE_PATH ]]; then
  declare -gA vieter_functions=()
  vieter_wrap extract_function_variable
fi

# svn ignores the proxy variables, and makepkg gives it an empty config folder. It has one proxy for all URLs.
svn_with_proxy() {
  local user password host port exempt=${no_proxy//,./,} setting options=()
  [[ ${https_proxy:-$http_proxy} =~ ^http://(([^:]*):(.*)@)?(.+):([0-9]+)$ ]] || {
    command svn "$@"
    return
  }
  printf -v user %b "${BASH_REMATCH[2]//%/\\x}"
  printf -v password %b "${BASH_REMATCH[3]//%/\\x}"
  host=${BASH_REMATCH[4]} port=${BASH_REMATCH[5]} exempt=${exempt#.}
  for setting in "host=$host" "port=$port" "exceptions=$exempt,*.${exempt//,/,*.}" \
    ${user:+"username=$user" "password=$password"}; do
    options+=(--config-option "servers:global:http-proxy-$setting")
  done
  command svn "${options[@]}" "$@"
}
if [[ ${https_proxy:-${http_proxy:-}} ]]; then svn() { svn_with_proxy "$@"; }; fi

# Only make.sh sets this.
if [[ ${PACKAGE_NAMES:-} ]]; then
  vieter_wrap download_sources
  vieter_wrap update_pkgver
  vieter_wrap get_full_version
  if [[ ${OFFLINE_BUILD:-} ]]; then
    vieter_wrap extract_sources
    vieter_wrap run_prepare
  fi
  # makepkg starts itself again under fakeroot to make the packages.
  if ((${INFAKEROOT:-0})); then
    # It would lint the same recipe a second time.
    lint_pkgbuild() { :; }
    if [[ -s /build/control/release ]]; then
      vieter_wrap write_pkginfo
      # No later check would notice split packages that still pin the old release.
      if ! declare -F makepkg_write_pkginfo >/dev/null; then
        echo '==> ERROR: This makepkg has no write_pkginfo, so the release cannot be raised. Upgrade vieter.' >&2
        exit 1
      fi
    fi
  fi
fi
