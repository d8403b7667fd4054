import { daemonKeys } from './daemon.js';
import { serverKeys } from './server.js';

/** One file serves every command, so a key is unknown only if no command reads it. */
export const allKeyNames: string[] = Object.keys({ ...serverKeys.shape, ...daemonKeys.shape });

/** Keys whose values are never shown, not even in an error about them. */
export function isSecretKey(name: string): boolean {
  return /(_key|_passphrase|_credentials)$/.test(name);
}
