import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import type { ClientConfig } from '../../shared/config/keys/common.js';
import { configFor } from './options.js';

/** A client for the configured server, or for the one that `vieter up` runs on this machine. */
export async function clientFor(config: ClientConfig): Promise<ApiClient> {
  const { findConnection } = await import('../../shared/config/local-farm.js');
  const { ApiClient } = await import('../../shared/api/client.js');
  return new ApiClient(await findConnection(config));
}

/** Like `clientFor`, for a command that reads no other config. */
export async function connect(command: Command): Promise<ApiClient> {
  const { clientKeys } = await import('../../shared/config/keys/common.js');
  return await clientFor(await configFor(command, clientKeys));
}
