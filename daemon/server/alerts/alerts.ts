import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { messageOf } from '../../../shared/errors.js';
import { retry } from '../../../shared/retry.js';
import { terminalFilter } from '../../../shared/util/terminal.js';
import { maskCredentials } from '../../../shared/util/text.js';
import type { Notice, Services } from '../services.js';
import type { BuildHealth } from '../store/build-health.js';
import { readLastLines } from '../store/log-files.js';
import { deliver } from './deliver.js';
import { type Alert, type AlertTarget, formatFor, webhookFor } from './formats.js';

type AlertServices = Pick<Services, 'config' | 'log' | 'clock' | 'state' | 'targets' | 'logs'>;

const LOG_END = { lines: 30, bytes: 8192 };
/** An alert older than this gets one more attempt, and is then dropped. */
const RETRY_FOR_MS = 24 * 3_600_000;

/** Sends alerts to `notify_url`, in order. Each stays in the database until it is delivered or dropped. */
export class Alerts {
  readonly #stop = new AbortController();
  #sending: Promise<void> = Promise.resolve();
  readonly #url: string;
  readonly #services: AlertServices;

  constructor(url: string, services: AlertServices) {
    this.#url = url;
    this.#services = services;
    this.#send();
  }

  /** Safe to call in a transaction: sending is asynchronous, and so begins after the commit. */
  raise(health: BuildHealth): void {
    const target = this.#services.targets.find(health.target_id);
    if (!target) return;
    const { arch, outcome, version, ended, failures, failures_before, log_id } = health;
    this.#queue({
      event: failures > 0 ? 'failing' : 'recovered',
      target: describeTarget(target),
      ...{ arch, outcome, version, time: ended, failures: failures || failures_before, log_id, log_end: '' },
      diagnosis: failures > 0 ? this.#services.logs.diagnosisOf(log_id) : undefined,
    });
  }

  /** Like `raise`, it is safe to call in a transaction. */
  announce({ target, ...notice }: Notice): void {
    const time = Math.floor(this.#services.clock.now() / 1000);
    this.#queue({ ...notice, target: target && describeTarget(target), time });
  }

  #queue(alert: Alert): void {
    const { state, clock } = this.#services;
    const sql = 'INSERT INTO alerts (raised_at, alert) VALUES (?, ?)';
    state.run(sql, Math.floor(clock.now()), JSON.stringify(alert));
    this.#send();
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await this.#sending;
  }

  #send(): void {
    this.#sending = this.#sending
      .then(() => this.#sendAll())
      .catch((error) => this.#services.log.error(`Cannot send alerts: ${messageOf(error)}`));
  }

  async #sendAll(): Promise<void> {
    const { config, log, clock, state } = this.#services;
    const { signal } = this.#stop;
    while (!signal.aborted) {
      const row = state.get<{ id: number; raised_at: number; alert: string }>(
        'SELECT * FROM alerts ORDER BY id LIMIT 1',
      );
      if (!row) return;
      const alert: Alert = JSON.parse(row.alert);
      if ('log_id' in alert && alert.event === 'failing') alert.log_end = await this.#endOfLog(alert.log_id);
      const webhook = webhookFor(alert, config.notify_format ?? formatFor(this.#url));
      const subject = `The alert${alert.target ? ` for target ${alert.target.id}` : ''} (${alert.event})`;
      try {
        await retry(() => deliver(this.#url, webhook, signal), {
          clock,
          signal,
          retryFor: row.raised_at + RETRY_FOR_MS - clock.now(),
          onError: (fault) => log.warn(`${subject} waits. ${fault.message}`),
        });
        log.info(`${subject} was sent`);
      } catch (error) {
        if (signal.aborted) return;
        log.error(`${subject} is dropped. ${messageOf(error)}`);
      }
      state.run('DELETE FROM alerts WHERE id = ?', row.id);
    }
  }

  /** The last lines of a log, or empty text if the log was removed. */
  async #endOfLog(id: number): Promise<string> {
    const path = this.#services.logs.contentPath(id);
    const end = path ? await readLastLines(path, LOG_END.bytes).catch(() => undefined) : undefined;
    const text = end ? maskCredentials(terminalFilter(false)(end.bytes)) : '';
    const lines = text.trimEnd().split(/\r\n?|\n/);
    return lines.slice(-LOG_END.lines).join('\n');
  }
}

/** A link to a lone PKGBUILD may have a token in its query, and an alert goes to other people's servers. */
const shownUrl = (url: string): string => maskCredentials(url).replace(/\?.*/, '');

function describeTarget(target: Target): AlertTarget {
  return { id: target.id, name: targetName(target), url: shownUrl(target.url), repo: target.repo };
}
