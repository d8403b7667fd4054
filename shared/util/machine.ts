import { homedir, machine } from 'node:os';
import { isAbsolute, join } from 'node:path';

/** This machine's architecture as Linux's `uname -m` spells it. macOS says `arm64` for `aarch64`. */
export function machineArch(): string {
  const name = machine();
  return name === 'arm64' ? 'aarch64' : name;
}

export function defaultDataFolder(): string {
  const xdg = process.env.XDG_DATA_HOME;
  // The XDG specification says to ignore a relative path.
  return join(xdg && isAbsolute(xdg) ? xdg : join(homedir(), '.local', 'share'), 'vieter');
}
