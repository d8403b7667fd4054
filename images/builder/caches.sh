# shellcheck shell=bash
# Sourced by make.sh. Looks after the target's cache volume, which has:
#   sources/    SRCDEST
#   keys/       a file for each source of the last build, with its key if the source may be used again
#   downloads/  what the languages' package managers fetched
#   ccache/
readonly CACHE=/cache/target

# Where the tools keep their downloads, in the home folder. Links leave the tools' own settings at their defaults.
# Their config, installed programs and compiled code are left out, so that each build makes those anew.
readonly DOWNLOAD_FOLDERS=(
  .cargo/registry/{cache,index} .cargo/git/db
  go/pkg/mod/cache/download go/pkg/sumdb
  .npm/_cacache
  .cache/yarn .yarn/berry/{cache,metadata}
  .local/share/pnpm/store .cache/pnpm
  .cache/node/corepack
  .cache/pip/{http,http-v2}
  .gradle/caches/modules-2 .gradle/wrapper/dists
  .m2/{repository,wrapper}
  .nuget/packages
)

link_download_folders() {
  local folder
  for folder in "${DOWNLOAD_FOLDERS[@]}"; do
    # The base image may bring a filled folder of its own.
    [[ ! -e $HOME/$folder ]] || continue
    mkdir -p "$CACHE/downloads/$folder" "$HOME/${folder%/*}"
    ln -s "$CACHE/downloads/$folder" "$HOME/$folder"
  done
  # Maven remembers a failed download for a day, which would fail the retry too.
  [[ ! -d $CACHE/downloads/.m2 ]] || find "$CACHE/downloads/.m2" -name '*.lastUpdated' -delete
}

# Go makes read-only folders, which rm could not empty, nor the next build change.
make_writable() {
  find "$1" -type d ! -perm -u=rwx -exec chmod u+rwx {} \;
}

remove_source() {
  make_writable "$1"
  rm -rf "$1"
}

# makepkg only warns when it can't update a clone, and would build old code as if it were new.
update_clone() {
  local head
  git -C "$1" fetch --quiet --all --prune || return 1
  head=$(git -C "$1" ls-remote --symref origin HEAD | awk '$1 == "ref:" { print $2; exit }')
  [[ -z $head ]] || git -C "$1" symbolic-ref HEAD "$head"
}

# The keys of this build's sources, by name. A source with an empty key is never used again.
declare -A source_keys=()

prune_sources() {
  local path name
  mkdir -p "$SRCDEST" "$CACHE/keys"
  while IFS= read -r -d '' path; do
    name=${path##*/}
    if [[ ${source_keys[$name]:-} && -f $CACHE/keys/$name && $(<"$CACHE/keys/$name") == "${source_keys[$name]}" ]]; then
      [[ ! -d $path/objects ]] || update_clone "$path" || remove_source "$path"
    # A folder that is no source, and was none, is the recipe's own cache, such as $SRCDEST/cargo-home.
    elif [[ ! -d $path || ${source_keys[$name]+listed} || -e $CACHE/keys/$name ]]; then
      remove_source "$path"
    else
      make_writable "$path"
    fi
  done < <(find "$SRCDEST" -mindepth 1 -maxdepth 1 -print0)
  find "$CACHE/keys" -mindepth 1 -delete
  for name in "${!source_keys[@]}"; do : >"$CACHE/keys/$name" || true; done
}

save_source_keys() {
  local name
  for name in "${!source_keys[@]}"; do echo "${source_keys[$name]}" >"$CACHE/keys/$name" || true; done
}
