# shellcheck shell=bash
# Set-up shared by the test, demo and benchmark commands. Source it from the project's root.

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    printf '%s\n' "$output" >&2
    return 1
  }
}

# Runs `npm ci` unless node_modules was installed from this lock file, for this Node.
install_node_modules() {
  local stamp=node_modules/.installed-from wanted
  wanted="$(node --version) $(cksum <package-lock.json)"
  [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
  say 'Installing npm packages'
  quietly npm ci --no-audit --no-fund
  printf '%s' "$wanted" >"$stamp"
}

install_debian_packages() {
  command -v apt-get >/dev/null ||
    die "the test rig is made from Debian's packages, and this machine has no apt-get. Use a Debian machine or VM."
  local name missing=()
  for name; do
    [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$name" 2>/dev/null) == installed ]] ||
      missing+=("$name")
  done
  ((${#missing[@]})) || return 0
  say "Installing with apt-get: ${missing[*]}"
  # One unreachable third-party source fails the update; the install says whether that matters.
  as_root apt-get update -qq >/dev/null 2>&1 || true
  quietly as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install --yes --no-install-recommends "${missing[@]}"
}
