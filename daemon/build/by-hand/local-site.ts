import { pino } from 'pino';
import type { BuildConfig } from '../../../shared/config/keys/daemon.js';
import { systemClock } from '../../../shared/util/clock.js';
import { FolderInUse } from '../../../shared/util/lock.js';
import { openSite, type Site } from '../site.js';

const PATIENCE_MS = 3000;

/** What a build that a person started shows them. */
export interface Audience {
  /** The build's own output. */
  onOutput(chunk: Buffer): void;
  /** What happens around it. */
  onNote(text: string): void;
}

/** A site for a build that a person started. Builds side by side each get one, which later ones reuse. */
export async function openLocalSite(config: BuildConfig, audience: Audience): Promise<Site> {
  const log = pino({ level: 'info' }, { write: (line: string) => audience.onNote(JSON.parse(line).msg) });
  for (let number = 1; ; number++) {
    try {
      return await openSite(`local-${number}`, { config, clock: systemClock, log, patience: PATIENCE_MS });
    } catch (error) {
      if (!(error instanceof FolderInUse)) throw error;
    }
  }
}
