import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import { configFor } from './options.js';

/** A client for the configured server, or for the one that `vieter up` runs on this machine. */
export async function connect(command: Command): Promise<ApiClient> {
  const { clientKeys } = await import('../../shared/config/keys/common.js');
  const { findConnection } = await import('../../shared/config/local-farm.js');
  const { ApiClient } = await import('../../shared/api/client.js');
  return new ApiClient(await findConnection(await configFor(command, clientKeys)));
}
