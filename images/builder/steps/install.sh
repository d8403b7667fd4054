#!/usr/bin/env bash
# As root. Installs what plan.sh listed. All output is for the log.
#
# Every build shares /cache/pacman, and any of them may have tampered with it. So files are copied out
# of it, pacman checks the copies against its own fresh databases, and a bad one costs only a download.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh
shared=/cache/pacman
private=/var/cache/pacman/pkg

mapfile -t missing </build/missing
mapfile -t files < <(awk '$1 !~ /^vieter-farm-/ && $3 ~ /:\/\// { sub(/.*\//, "", $3); print $3; print $3 ".sig" }' /build/plan)

# Removes all but the most recently used files that fit. A build that loses a file downloads it.
trim_shared() {
  find "$shared" -mindepth 1 -maxdepth 1 ! -type f -exec rm -rf {} +
  local total=0 size path
  while IFS=' ' read -r -d '' _ size path; do
    if ((total + size > PACMAN_CACHE_BYTES)); then rm -f "$path"; else total=$((total + size)); fi
  done < <(find "$shared" -type f -printf '%T@ %s %p\0' | sort -zrn)
}

download() {
  pacman -Suw --noconfirm --ask 4 --noprogressbar -- "${missing[@]}"
}

trim_shared 2>/dev/null || true
cached=()
for file in "${files[@]}"; do
  [[ -f $shared/$file && ! -L $shared/$file ]] || continue
  cached+=("$file")
  timeout 300 install -m644 "$shared/$file" "$private/$file" || continue
  touch -ch "$shared/$file" || true
done

upgrade_keyrings || true
if ! download; then
  for file in "${cached[@]}"; do rm -f "$private/$file" "$shared/$file"; done
  { ((${#cached[@]} > 0)) && upgrade_keyrings && download; } ||
    fail "$EXIT_NETWORK" 'Cannot download the dependencies. Check the network and mirror_list.'
fi

for file in "${files[@]}"; do
  [[ -f $private/$file && ! -e $shared/$file ]] || continue
  # Renamed into place, so that a build beside this one sees a whole file or none.
  { part=$(mktemp "$shared/part.XXXXXX") && cp "$private/$file" "$part" && mv -T "$part" "$shared/$file"; } || true
done
trim_shared 2>/dev/null || true

# --ask 4 agrees to remove an installed package that conflicts with a dependency.
install_packages() {
  pacman -Su --noconfirm --ask 4 --noprogressbar --asdeps -- "$@"
}

install_packages "${missing[@]}" && exit
((${#missing[@]} > 1)) || exit 1
# pacman picks a provider for each name by itself, which may conflict with one that the recipe names.
echo '==> Installing the dependencies one at a time'
for dependency in "${missing[@]}"; do
  pacman -T -- "$dependency" >/dev/null || install_packages "$dependency"
done
