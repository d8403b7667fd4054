import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { makeConfiguredFolder, readTextIfPresent, writeFileAtomically } from '../util/files.js';
import type { ClientConfig } from './keys/common.js';
import { requireKey } from './load.js';

// `vieter up` leaves its key and address in data_dir, each as one line of text, so that commands on
// the same machine need no config.

export interface Connection {
  address: string;
  apiKey: string;
}

export const keyFileIn = (dataDir: string): string => join(dataDir, 'api_key');
const addressFileIn = (dataDir: string): string => join(dataDir, 'address');

async function readLine(path: string): Promise<string | undefined> {
  return (await readTextIfPresent(path))?.trim() || undefined;
}

/** The key kept in `dataDir`, made on the first call. */
export async function ensureLocalKey(dataDir: string): Promise<string> {
  await makeConfiguredFolder(dataDir, 'data_dir');
  const kept = await readLine(keyFileIn(dataDir));
  if (kept) return kept;
  const key = randomBytes(32).toString('hex');
  await writeFileAtomically(keyFileIn(dataDir), `${key}\n`, 0o600);
  return key;
}

export async function saveLocalAddress(dataDir: string, address: string): Promise<void> {
  await writeFileAtomically(addressFileIn(dataDir), `${address}\n`);
}

/** The configured server, or else the local one. The local key is never sent to another server. */
export async function findConnection(config: ClientConfig): Promise<Connection> {
  const local = config.address && config.api_key ? undefined : await readLine(addressFileIn(config.data_dir));
  const address = requireKey(config.address ?? local, 'address', 'Or start a farm here with `vieter up`.');
  const isLocal = address.replace('//127.0.0.1:', '//localhost:') === local;
  const key = config.api_key ?? (isLocal ? await readLine(keyFileIn(config.data_dir)) : undefined);
  return { address, apiKey: requireKey(key, 'api_key') };
}

/** The address at which this machine reaches a server that listens on `host`. */
export function localAddress(host: string | undefined, port: number): string {
  if (!host || ['0.0.0.0', '::', '127.0.0.1'].includes(host)) return `http://localhost:${port}`;
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
}
