import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from '../../shared/logging/logger.js';
import { type Clock, systemClock } from '../../shared/util/clock.js';
import { makeConfiguredFolder, syncPath } from '../../shared/util/files.js';
import { lockFolder } from '../../shared/util/lock.js';
import { Activity } from './activity/activity.js';
import { createApp } from './api/app.js';
import { Bulletin } from './bulletin.js';
import { listen, stopListening } from './http/listener.js';
import { startLogExpiry } from './log-expiry.js';
import { Repository } from './repository/repository.js';
import type { Services } from './services.js';
import { Jobs } from './store/jobs.js';
import { Logs } from './store/logs.js';
import { State } from './store/state.js';
import { Targets } from './store/targets.js';

export interface RunningServer {
  port: number;
  /** Gives requests under way a few seconds, then stops everything. Safe to repeat. */
  close(): Promise<void>;
}

type Undo = () => void | Promise<void>;

/** Resolves once the server answers. If it can't start, it throws a UserError and leaves nothing open. */
export async function startServer(
  config: Services['config'],
  log: Logger,
  clock: Clock = systemClock,
): Promise<RunningServer> {
  const undos: Undo[] = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= (async () => {
      for (const undo of undos.reverse()) await undo();
    })();
    return closing;
  };

  try {
    const services = await openServices(config, log, clock, undos);
    const app = await createApp(services);
    const port = await listen(app.server, config.host, config.port);
    undos.push(
      () => stopListening(app.server),
      () => services.bulletin.close(),
      () => services.activity.feed.close(),
    );
    // Such as running out of descriptors, which passes.
    app.server.on('error', (error) => log.error(`Cannot accept a connection: ${error.message}`));
    return { port, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function openServices(
  config: Services['config'],
  log: Logger,
  clock: Clock,
  undos: Undo[],
): Promise<Services> {
  // OpenPGP, the metrics and the alerts are loaded only for a server that uses them.
  const key = config.signing_key
    ? await (await import('./repository/signing-key.js')).loadSigningKey(
        config.signing_key,
        config.signing_passphrase,
      )
    : undefined;

  const folder = join(config.data_dir, 'server');
  const logFolder = join(folder, 'build-logs');
  await makeConfiguredFolder(logFolder, 'data_dir');
  undos.push(lockFolder(config.data_dir, 'server'));
  // Targets' URLs may hold credentials. Some mounts have no modes to set, which is no reason to stop.
  await chmod(folder, 0o700).catch(() => log.warn(`Cannot make ${folder} private to this user`));
  const state = new State(join(folder, 'state.sqlite'));
  undos.push(() => state.close());

  const targets = new Targets(state);
  const logs = new Logs(state, logFolder);
  await logs.sweep();
  undos.push(startLogExpiry(logs, config, log, clock));

  const repository = new Repository(state, targets, key, config, log, clock);
  undos.push(() => repository.close());
  await repository.open();
  await syncPath(config.data_dir);
  if (key) log.info(`Signing with the key ${key.fingerprint}`);

  const jobs = new Jobs(state);
  const activity = new Activity(state, { targets, jobs, logs }, clock);
  undos.push(() => activity.close());
  if (config.notify_url) {
    const { Alerts } = await import('./alerts/alerts.js');
    const alerts = new Alerts(config.notify_url, { config, log, clock, state, targets, logs });
    activity.onTurn = (standing) => alerts.raise(standing);
    undos.push(() => alerts.close());
  }

  const metrics = config.collect_metrics
    ? new (await import('./metrics.js')).Metrics(repository.catalog, activity.board)
    : undefined;
  return {
    config,
    log,
    targets,
    logs,
    jobs,
    clock,
    state,
    activity,
    bulletin: new Bulletin(),
    repository,
    metrics,
  };
}
