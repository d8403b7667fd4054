import type { ServerResponse } from 'node:http';
import { Counter, Histogram, Registry } from 'prom-client';
import { type FarmStatus, outcomeOf } from '../../../shared/api/status.js';
import { type LogRecord, OUTCOMES } from '../../../shared/api/types.js';
import type { RepoQueries } from '../repository/queries.js';
import { addFarmGauges } from './farm-gauges.js';

const REQUEST_BUCKETS = [0.001, 0.01, 0.1, 1, 10, 100];

export interface Metrics {
  contentType: string;
  text(): Promise<string>;
  countBuild(log: LogRecord): void;
  /** `route` must be a pattern and never a client's path, since each value makes a permanent series. */
  observe(response: ServerResponse, route: string): void;
}

/** What `/api/v1/metrics` shows. That route needs no key, so it may name targets, but never their URLs. */
export function createMetrics(queries: RepoQueries, status: () => FarmStatus): Metrics {
  const registry = new Registry();
  const registers = [registry];
  const counter = (name: string, help: string, labelNames: string[]): Counter =>
    new Counter({ name: `vieter_${name}_total`, help, labelNames, registers });
  const duration = (name: string, help: string, labelNames: string[], buckets: number[]): Histogram =>
    new Histogram({ name: `vieter_${name}_duration_seconds`, help, labelNames, buckets, registers });

  const requests = counter('http_requests', 'HTTP requests that were answered.', [
    'method',
    'route',
    'path',
    'status',
  ]);
  const requestDurations = duration(
    'http_request',
    'Time from the start of a request to the end of its answer.',
    ['method', 'route'],
    REQUEST_BUCKETS,
  );
  // This name, and the label `path`, are Vieter's.
  const vietersDurations = duration(
    'http_requests',
    'The same times, under the name and labels that Vieter gives them.',
    ['method', 'path', 'status'],
    REQUEST_BUCKETS,
  );
  const builds = counter('builds', 'Builds whose log has arrived.', ['outcome']);
  const buildDurations = duration(
    'build',
    'Time from the start of a build to its end.',
    ['outcome'],
    [10, 30, 60, 180, 600, 1800, 3600, 10_800],
  );
  const setFarmGauges = addFarmGauges(registry);
  // Prometheus would miss the first build if its series began at 1.
  for (const outcome of OUTCOMES) builds.inc({ outcome }, 0);

  return {
    contentType: registry.contentType,
    text() {
      setFarmGauges(status(), queries.repos());
      return registry.metrics();
    },
    countBuild(log) {
      const outcome = outcomeOf(log);
      builds.inc({ outcome });
      buildDurations.observe({ outcome }, Math.max(0, log.end_time - log.start_time));
    },
    observe(response, route) {
      const { method } = response.req;
      const stop = requestDurations.startTimer({ method, route });
      response.once('finish', () => {
        const status = response.statusCode;
        vietersDurations.observe({ method, path: route, status }, stop());
        requests.inc({ method, route, path: route, status });
      });
    },
  };
}
