import type { Logger } from '../../shared/logging/logger.js';
import { CleanUp } from '../../shared/util/clean-up.js';
import { type Clock, systemClock } from '../../shared/util/clock.js';
import { shrinkHeapWhenIdle } from '../../shared/util/heap.js';
import { Activity } from './activity/activity.js';
import { ChangeFeed } from './activity/change-feed.js';
import { createApp } from './app.js';
import { PushDebouncer } from './hooks/push-debouncer.js';
import { listen, stopListening } from './http/listener.js';
import { waitingReviews } from './review/views.js';
import type { Services } from './services.js';
import { HeldAlerts } from './staging/held-alerts.js';
import { Staging } from './staging/staging.js';
import { startLogExpiry } from './store/log-expiry.js';
import { openStores } from './stores.js';

export interface RunningServer {
  port: number;
  /** Gives running requests a few seconds to finish, then stops everything. It may be called twice. */
  close(): Promise<void>;
}

/** Resolves once the server answers. If it can't start, it throws a UserError and leaves nothing open. */
export async function startServer(
  config: Services['config'],
  log: Logger,
  clock: Clock = systemClock,
): Promise<RunningServer> {
  const cleanUp = new CleanUp();
  try {
    const services = await openServices(config, log, clock, cleanUp);
    const app = await createApp(services);
    const port = await listen(app.server, config.host, config.port);
    cleanUp.add(
      shrinkHeapWhenIdle(),
      () => stopListening(app.server),
      () => services.changeFeed.close(),
      () => services.activity.feed.close(),
    );
    // These errors are temporary, such as running out of file descriptors, so the server keeps running.
    app.server.on('error', (error) => log.error(`Cannot accept a connection: ${error.message}`));
    return { port, close: () => cleanUp.run() };
  } catch (error) {
    await cleanUp.run();
    throw error;
  }
}

async function openServices(
  config: Services['config'],
  log: Logger,
  clock: Clock,
  cleanUp: CleanUp,
): Promise<Services> {
  // OpenPGP, the metrics and the alerts are loaded only for a server that uses them.
  const { signing_key, signing_passphrase } = config;
  const signing = signing_key && (await import('./repository/signing-key.js'));
  const key = signing ? await signing.loadSigningKey(signing_key, signing_passphrase) : undefined;

  const stores = await openStores(config, { key, log, clock }, cleanUp);
  const { logs, repository } = stores;
  cleanUp.add(startLogExpiry(logs, config, log, clock));
  cleanUp.add(stores.targetFiles.startSweeping(clock, log));
  if (key) log.info(`Signing with the key ${key.fingerprint}`);

  const activity = new Activity(stores, clock);
  cleanUp.add(() => activity.close());
  let announce: Services['announce'] = () => {};
  if (config.notify_url) {
    const { Alerts } = await import('./alerts/alerts.js');
    const alerts = new Alerts(config.notify_url, { ...stores, config, log, clock });
    activity.onHealthChange = (health) => alerts.raise(health);
    announce = (notice) => alerts.announce(notice);
    cleanUp.add(() => alerts.close());
  }

  const changeFeed = new ChangeFeed();
  const pushes = new PushDebouncer({ ...stores, changeFeed, clock, log });
  cleanUp.add(() => pushes.close());

  const staging = new Staging(stores, config, log, clock);
  const metrics = config.collect_metrics
    ? (await import('./metrics/metrics.js')).createMetrics(repository.queries, () => ({
        ...activity.statusView.status(),
        staging: staging.list(),
        reviews: waitingReviews(stores),
      }))
    : undefined;
  const services = {
    ...stores,
    config,
    log,
    clock,
    activity,
    announce,
    changeFeed,
    pushes,
    staging,
    metrics,
  };
  watchStaging(services, cleanUp);
  return services;
}

function watchStaging(services: Services, cleanUp: CleanUp): void {
  const {
    changeFeed,
    staging: { verifier },
  } = services;
  const alerts = new HeldAlerts(services);
  changeFeed.onTargetsChange = () => verifier.verifySoon();
  verifier.onChange = () => {
    changeFeed.stagingChanged();
    alerts.watch();
  };
  cleanUp.add(
    () => verifier.close(),
    () => alerts.close(),
  );
}
