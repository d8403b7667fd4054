import { aurKeys } from './aur.js';
import { daemonKeys } from './daemon.js';
import { serverKeys } from './server.js';

/** One file serves every command, so a key is unknown only if no command reads it. */
export const allKeys = serverKeys.extend({ ...daemonKeys.shape, ...aurKeys.shape });
export const allKeyNames: string[] = Object.keys(allKeys.shape);

/** Keys whose values are never shown, not even in an error about them. */
export function isSecretKey(name: string): boolean {
  return /(_key|_secret|_passphrase|_credentials|^notify_url)$/.test(name);
}
