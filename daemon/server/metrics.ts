import type { ServerResponse } from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { outcomeOf } from '../../shared/api/status.js';
import { type BuildLog, OUTCOMES } from '../../shared/api/types.js';
import type { Board } from './activity/board.js';
import { addFarmGauges } from './activity/farm-gauges.js';
import type { Catalog } from './repository/catalog.js';

/** What `/api/v1/metrics` shows. It needs no key, so it may name targets, but never their URLs. */
export class Metrics {
  readonly registry = new Registry();
  private readonly requests = new Counter({
    name: 'vieter_http_requests_total',
    help: 'HTTP requests that were answered.',
    labelNames: ['method', 'route', 'status'],
    registers: [this.registry],
  });
  private readonly durations = new Histogram({
    name: 'vieter_http_request_duration_seconds',
    help: 'Time from the start of a request to the end of its answer.',
    labelNames: ['method', 'route'],
    buckets: [0.001, 0.01, 0.1, 1, 10, 100],
    registers: [this.registry],
  });
  private readonly builds = new Counter({
    name: 'vieter_builds_total',
    help: 'Builds whose log has arrived.',
    labelNames: ['outcome'],
    registers: [this.registry],
  });
  private readonly buildDurations = new Histogram({
    name: 'vieter_build_duration_seconds',
    help: 'Time from the start of a build to its end.',
    labelNames: ['outcome'],
    buckets: [10, 30, 60, 180, 600, 1800, 3600, 10_800],
    registers: [this.registry],
  });
  private readonly setFarmGauges = addFarmGauges(this.registry);

  constructor(
    catalog: Catalog,
    private readonly board: Board,
  ) {
    // Prometheus sees no increase in a series that begins at 1.
    for (const outcome of OUTCOMES) this.builds.inc({ outcome }, 0);
    new Gauge({
      name: 'vieter_repository_packages',
      help: 'Packages in a database.',
      labelNames: ['repo', 'arch'],
      registers: [this.registry],
      collect(): void {
        this.reset();
        for (const { name: repo, archs } of catalog.repos()) {
          for (const { name: arch, packages } of archs) this.set({ repo, arch }, packages);
        }
      },
    });
  }

  text(): Promise<string> {
    this.setFarmGauges(this.board.status());
    return this.registry.metrics();
  }

  countBuild(log: BuildLog): void {
    const outcome = outcomeOf(log);
    this.builds.inc({ outcome });
    this.buildDurations.observe({ outcome }, Math.max(0, log.end_time - log.start_time));
  }

  /** `route` is a pattern, never a client's path: each value is a series that is kept for good. */
  observe(response: ServerResponse, route: string): void {
    const labels = { method: response.req.method, route };
    const stop = this.durations.startTimer(labels);
    response.once('finish', () => {
      stop();
      this.requests.inc({ ...labels, status: response.statusCode });
    });
  }
}
