import type { ServerResponse } from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Catalog } from './repository/catalog.js';

/** What `/api/v1/metrics` shows. It needs no key, so nothing here may say more than a download does. */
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

  constructor(catalog: Catalog) {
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
