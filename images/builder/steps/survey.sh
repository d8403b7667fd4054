#!/usr/bin/env bash
# As root, with no recipe in the container. Puts each repository's database in /build/index/ as RANK-REPO.files,
# or as RANK-REPO.db if it has no file lists. For each, prints its time of modification and its first URLs.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

pacman -Fy --noprogressbar >&2 || sync_databases -Sy
sync=$(pacman-conf DBPath)/sync
mkdir -p /build/index
rank=0
for repo in $(pacman-conf --repo-list); do
  file=$repo.files
  [[ -s $sync/$file ]] || file=$repo.db
  # pacman gives a database the time that the mirror sent.
  modified=$(stat -c %Y "$sync/$file")
  mv "$sync/$file" "/build/index/$((rank++))-$file"
  echo "$modified $(pacman-conf --repo "$repo" Server | awk -v file="$file" 'NR <= 3 { printf "%s/%s ", $0, file }')"
done
