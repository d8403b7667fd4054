#!/usr/bin/env bash
# As root, in a container that has not seen the recipe. Installs the packages in /build/trial/, to show
# that their dependencies resolve. All output is for the log.
# shellcheck source=images/builder/common.sh
source /opt/vieter/common.sh

install_files() {
  pacman -U --noconfirm --ask 4 --noprogressbar "$@"
}

cd /build/trial
install_files ./* && exit
files=(./*)
((${#files[@]} > 1)) || exit 1

# Split packages may be alternatives that conflict. Each is then installed through a repository of
# them all, so that it finds the siblings that it needs.
echo '==> Trying the packages one at a time'
repo-add --quiet vieter-trial.db.tar.gz "${files[@]}"
printf '\n[vieter-trial]\nServer = file:///build/trial\nSigLevel = Never\n' >>/etc/pacman.conf
sync_databases -Sy
for file in "${files[@]}"; do install_files "$file"; done
