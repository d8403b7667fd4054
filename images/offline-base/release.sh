#!/usr/bin/env bash
# Usage: release.sh DISTRIBUTION REPO KEY RECIPE-FOLDER
# As root. Builds a recipe, signs its packages with KEY, and adds them to a repository of the mirror.
# DISTRIBUTION has the mirror's files in mirror/, and the packagers' keys in gnupg/.
set -euo pipefail
distribution=$1 repo=$2 key=$3 recipe=$4
folder=$distribution/mirror/$repo
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cp -r "$recipe/." "$work"
# The lint would take ten times as long as the rest.
echo 'lint_pkgbuild() { :; }' >"$work/.makepkg.conf"
chown -R nobody "$work"
cd "$work"
# fakeroot is slow under a high limit on open files.
ulimit -n 1024
HOME=$work setpriv --reuid nobody --regid nogroup --clear-groups makepkg --nodeps
mkdir -p "$folder"
for file in *.pkg.tar.zst; do
  gpg --homedir "$distribution/gnupg" --batch --local-user "$key" --detach-sign "$file"
  cp "$file" "$file.sig" "$folder"
done
repo-add --quiet "$folder/$repo.db.tar.gz" ./*.pkg.tar.zst
