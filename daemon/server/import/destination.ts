import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { pino } from 'pino';
import type { ServerConfig } from '../../../shared/config/keys/server.js';
import { systemClock } from '../../../shared/util/clock.js';
import { makeConfiguredFolder, syncPath } from '../../../shared/util/files.js';
import { lockFolder } from '../../../shared/util/lock.js';
import { Repository } from '../repository/repository.js';
import { Logs } from '../store/logs.js';
import { State } from '../store/state.js';
import { Targets } from '../store/targets.js';

export interface Destination {
  config: ServerConfig;
  state: State;
  targets: Targets;
  logs: Logs;
  repository: Repository;
}

/** Opens the server's stores, under the server's own lock. It signs nothing: the server does that at its start. */
export async function withDestination<T>(
  config: ServerConfig,
  work: (destination: Destination) => Promise<T>,
): Promise<T> {
  const inServer = (name: string): string => join(config.data_dir, 'server', name);
  await makeConfiguredFolder(inServer('build-logs'), 'data_dir');
  const unlock = lockFolder(config.data_dir, 'server');
  let state: State | undefined;
  let repository: Repository | undefined;
  try {
    // The server warns if this fails.
    await chmod(inServer('.'), 0o700).catch(() => {});
    state = new State(inServer('state.sqlite'));
    const targets = new Targets(state);
    repository = new Repository(state, targets, undefined, config, pino({ enabled: false }), systemClock);
    await repository.open();
    await syncPath(config.data_dir);
    return await work({ config, state, targets, repository, logs: new Logs(state, inServer('build-logs')) });
  } finally {
    await repository?.close();
    state?.close();
    unlock();
  }
}
