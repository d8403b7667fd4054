#!/usr/bin/env bash
# Usage: enter.sh SCRATCH SHARED-FOLDER... -- COMMAND...
# In new mount and PID namespaces. Makes a writable copy of $RIG_ROOTS/tools the root, with this
# machine's Node in it, and becomes COMMAND there. All that is written goes to SCRATCH.
set -euo pipefail
scratch=$1
shift
root=$scratch/root

mkdir "$root" "$scratch"/{upper,work}
install -d -m 1777 "$scratch/tmp"
mount -t overlay overlay -o "lowerdir=$RIG_ROOTS/tools,upperdir=$scratch/upper,workdir=$scratch/work" "$root"
mount -t proc proc "$root/proc"
mount -t sysfs sysfs "$root/sys"
mount -t tmpfs -o mode=755 tmpfs "$root/run"
mount --rbind /sys/fs/cgroup "$root/sys/fs/cgroup"
mount --rbind /dev "$root/dev"
mount --bind "$scratch/tmp" "$root/tmp"
while [[ $1 != -- ]]; do
  mount --bind --mkdir "$1" "$root$1"
  shift
done
shift

touch "$root/usr/local/bin/node"
mount --bind "$(node --print process.execPath)" "$root/usr/local/bin/node"
mount --bind --mkdir "$(dirname "$(readlink -f "$(command -v npm)")")/.." "$root/usr/local/lib/node_modules/npm"
for name in npm npx; do ln -s "../lib/node_modules/npm/bin/$name-cli.js" "$root/usr/local/bin/$name"; done
printf '127.0.0.1 localhost %s\n::1 localhost\n' "$HOSTNAME" >"$root/etc/hosts"

# Unlike chroot, this lets an engine make mount namespaces of its own.
folder=$PWD
cd "$root"
mkdir host
pivot_root . host
export PATH=/usr/local/bin:/usr/sbin:/usr/bin
umount --lazy /host
cd "$folder"

# The machine's own settings, such as a proxy or an engine, would not hold in here.
mapfile -t kept < <(compgen -e | grep -E '^(CI|TERM|TZ|NO_COLOR|FORCE_COLOR|PATH|(RIG|TEST)_.*)$')
variables=(HOME=/root LANG=C.UTF-8 npm_config_update_notifier=false)
for name in "${kept[@]}"; do variables+=("$name=${!name}"); done
exec env -i "${variables[@]}" "$@"
