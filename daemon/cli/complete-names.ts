import type { ApiClient } from '../../shared/api/client.js';
import { listTargetNames, spellingsOf } from '../../shared/api/resolve-target.js';
import { clientKeys } from '../../shared/config/keys/common.js';
import { loadConfig } from '../../shared/config/load.js';
import { clientFor } from './connect.js';

/** The shell is frozen while it waits for the server. */
const DEADLINE_MS = 2000;

type Lister = (client: ApiClient, typed: string, signal: AbortSignal) => Promise<string[]>;

/** By the name of the argument or flag. */
const LISTERS: Record<string, Lister> = {
  target: async (client, typed, signal) =>
    (await listTargetNames(client, signal))
      .flatMap(spellingsOf)
      .filter((word) => word.includes('/') === typed.includes('/')),
  package: async (client, _typed, signal) =>
    (await listTargetNames(client, signal)).flatMap(({ packages }) => packages),
  repo: async (client, _typed, signal) => (await listTargetNames(client, signal)).map(({ repo }) => repo),
};

/** The names on the server that fit a placeholder, or none if the server does not answer. */
export async function namesFor(placeholder: string, typed: string, configFile?: string): Promise<string[]> {
  const list = LISTERS[placeholder];
  if (!list) return [];
  try {
    const client = await clientFor(loadConfig(clientKeys, configFile).config);
    const names = await list(client, typed, AbortSignal.timeout(DEADLINE_MS)).finally(() => client.close());
    // A name comes from a URL, and bash would put it on the command line unquoted.
    return [...new Set(names)].filter((name) => /^\w[\w@.+/-]*$/.test(name)).sort();
  } catch {
    return [];
  }
}
