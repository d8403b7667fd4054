import { describeBuild, describeHold, isStuck, type StagedSet } from '../../../shared/api/staging.js';
import { formatSpan } from '../../../shared/api/status-text.js';
import { messageOf } from '../../../shared/errors.js';
import type { Services } from '../services.js';

const LOOK_EVERY_MS = 5 * 60_000;
/** A set that is stuck may still be let out by the next build of the same pass, so the alert waits a little. */
const STUCK_FOR_SECONDS = 5 * 60;
const REBUILDING_FOR_SECONDS = 3600;
const REPEAT_SECONDS = 7 * 24 * 3600;

/** Announces each set that waits, and does so again every week. Its timer runs only while something waits. */
export class HeldAlerts {
  readonly #services: Services;
  #cancel: (() => void) | undefined;

  constructor(services: Services) {
    this.#services = services;
  }

  /** Call it when something is staged. */
  watch(): void {
    const { clock, staging, log } = this.#services;
    this.#cancel ??= clock.after(LOOK_EVERY_MS, () => {
      this.#cancel = undefined;
      try {
        const { sets } = staging.list();
        if (sets.length > 0) this.watch();
        for (const set of sets) this.#announceIfDue(set);
      } catch (error) {
        log.error(`Cannot announce what is staged: ${messageOf(error)}`);
      }
    });
  }

  close(): void {
    this.#cancel?.();
    this.#cancel = () => {};
  }

  #announceIfDue(set: StagedSet): void {
    const { clock, state, stagedBuilds, targets, announce, log } = this.#services;
    const now = Math.floor(clock.now() / 1000);
    const builds = stagedBuilds
      .list(set.arch)
      .filter(({ id }) => set.builds.some((build) => build.id === id));
    const [first] = set.builds;
    if (!first || now - set.since < (isStuck(set) ? STUCK_FOR_SECONDS : REBUILDING_FOR_SECONDS)) return;
    if (builds.some(({ alerted_at }) => now - alerted_at < REPEAT_SECONDS)) return;
    const lines = [`${set.builds.map(describeBuild).join(', ')}: ${describeHold(set)}`, ...set.findings];
    const summary = `has been staged for ${formatSpan(now - set.since)}`;
    log.warn(`${first.name} ${summary}. ${lines.join('; ')}`);
    state.transaction(() => {
      for (const { id } of builds) stagedBuilds.markAlerted(id, now);
      const advice = 'Clients keep the old versions. See `vieter staging list`.';
      const target = targets.find(first.target_id);
      announce({ event: 'staged', target, arch: set.arch, subject: first.name, summary, advice, lines });
    });
  }
}
