import { pino } from 'pino';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import { systemClock as clock } from '../../shared/util/clock.js';
import { FolderInUse } from '../../shared/util/lock.js';
import type { BuildHost } from '../builder/build-context.js';
import { openBuildHost } from './data-directory.js';

/** A person is waiting, so a server or an engine that is down is reported soon. */
const RETRY_FOR_MS = 3000;

/** Runs a build that a person started. Concurrent builds each lock a folder, which later ones reuse. */
export async function withLocalHost<T>(
  config: BuildConfig,
  onNote: (text: string) => void,
  work: (host: BuildHost) => Promise<T>,
): Promise<T> {
  const log = pino({ level: 'info' }, { write: (line: string) => onNote(JSON.parse(line).msg) });
  for (let number = 1; ; number++) {
    const opening = openBuildHost(`local-${number}`, { config, clock, log, retryFor: RETRY_FOR_MS });
    const host = await opening.catch((error: unknown) => {
      if (!(error instanceof FolderInUse)) throw error;
    });
    if (host) return await work(host).finally(host.close);
  }
}
