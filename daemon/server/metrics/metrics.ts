import type { ServerResponse } from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { outcomeOf } from '../../../shared/api/status.js';
import { type LogRecord, OUTCOMES } from '../../../shared/api/types.js';
import type { StatusView } from '../activity/status-view.js';
import type { RepoQueries } from '../repository/queries.js';
import { addFarmGauges } from './farm-gauges.js';

/** What `/api/v1/metrics` shows. It needs no key, so it may name targets, but never their URLs. */
export class Metrics {
  readonly registry = new Registry();
  readonly #requests = new Counter({
    name: 'vieter_http_requests_total',
    help: 'HTTP requests that were answered.',
    labelNames: ['method', 'route', 'status'],
    registers: [this.registry],
  });
  readonly #durations = new Histogram({
    name: 'vieter_http_request_duration_seconds',
    help: 'Time from the start of a request to the end of its answer.',
    labelNames: ['method', 'route'],
    buckets: [0.001, 0.01, 0.1, 1, 10, 100],
    registers: [this.registry],
  });
  readonly #builds = new Counter({
    name: 'vieter_builds_total',
    help: 'Builds whose log has arrived.',
    labelNames: ['outcome'],
    registers: [this.registry],
  });
  readonly #buildDurations = new Histogram({
    name: 'vieter_build_duration_seconds',
    help: 'Time from the start of a build to its end.',
    labelNames: ['outcome'],
    buckets: [10, 30, 60, 180, 600, 1800, 3600, 10_800],
    registers: [this.registry],
  });
  readonly #setFarmGauges = addFarmGauges(this.registry);
  readonly #statusView: StatusView;

  constructor(queries: RepoQueries, statusView: StatusView) {
    this.#statusView = statusView;
    // Prometheus sees no increase in a series that begins at 1.
    for (const outcome of OUTCOMES) this.#builds.inc({ outcome }, 0);
    new Gauge({
      name: 'vieter_repository_packages',
      help: 'Packages in a database.',
      labelNames: ['repo', 'arch'],
      registers: [this.registry],
      collect(): void {
        this.reset();
        for (const { name: repo, archs } of queries.repos()) {
          for (const { name: arch, packages } of archs) this.set({ repo, arch }, packages);
        }
      },
    });
  }

  text(): Promise<string> {
    this.#setFarmGauges(this.#statusView.status());
    return this.registry.metrics();
  }

  countBuild(log: LogRecord): void {
    const outcome = outcomeOf(log);
    this.#builds.inc({ outcome });
    this.#buildDurations.observe({ outcome }, Math.max(0, log.end_time - log.start_time));
  }

  /** `route` is a pattern, never a client's path: each value is a series that is kept for good. */
  observe(response: ServerResponse, route: string): void {
    const labels = { method: response.req.method, route };
    const stop = this.#durations.startTimer(labels);
    response.once('finish', () => {
      stop();
      this.#requests.inc({ ...labels, status: response.statusCode });
    });
  }
}
