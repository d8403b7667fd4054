import { Gauge, type Registry } from 'prom-client';
import type { FarmStatus } from '../../../shared/api/status.js';
import type { RepoSummary } from '../../../shared/api/types.js';

/** Registers the gauges that mirror the farm's status. Returns the function that sets them all. */
export function addFarmGauges(registry: Registry): (status: FarmStatus, repos: RepoSummary[]) => void {
  const gauges: Gauge[] = [];
  const gauge = (name: string, help: string, labelNames: string[]): Gauge => {
    const made = new Gauge({ name: `vieter_${name}`, help, labelNames, registers: [registry] });
    gauges.push(made);
    return made;
  };
  const ofTarget = ['target', 'name', 'repo', 'arch'];
  const ofDaemon = ['name', 'role'];
  const packages = gauge('repository_packages', 'Packages in a database.', ['repo', 'arch']);
  const queued = gauge('queue_depth', 'Builds that are due or asked for, and have not begun.', ['arch']);
  const running = gauge('builds_running', 'Builds under way.', ['arch']);
  const succeeded = gauge(
    'target_last_success_timestamp_seconds',
    'When a target was last published or found up to date, or 0 if never.',
    ofTarget,
  );
  const failures = gauge(
    'target_consecutive_failures',
    'Builds of a target that have failed in a row.',
    ofTarget,
  );
  const reviewing = gauge('reviews_waiting', 'Changes to recipes that are held for a person, or maturing.', [
    'state',
  ]);
  const up = gauge('daemon_up', 'Whether a daemon or worker sends heartbeats.', ofDaemon);
  const imageAge = gauge(
    'builder_image_age_seconds',
    'Age of the builder image of a daemon or worker that is up.',
    ofDaemon,
  );
  const stagedSince = gauge(
    'staged_since_timestamp_seconds',
    'When the set of a staged build began to wait.',
    ofTarget,
  );
  const wouldBreak = gauge('staged_findings', 'How much the set of a staged build would break.', ofTarget);
  const brokenSince = gauge(
    'package_broken_since_timestamp_seconds',
    'When a published package was found to lack a library or a dependency.',
    ['name', 'repo', 'arch'],
  );

  return ({ now, daemons, reviews = [], targets, staging }, repos) => {
    for (const each of gauges) each.reset();
    for (const { name: repo, archs } of repos) {
      for (const arch of archs) packages.set({ repo, arch: arch.name }, arch.packages);
    }
    for (const target of targets) {
      const { target_id, name, repo, arch, phase } = target;
      queued.inc({ arch }, Number(phase !== 'idle' && phase !== 'running'));
      running.inc({ arch }, Number(phase === 'running'));
      succeeded.set({ target: target_id, name, repo, arch }, target.last_success);
      failures.set({ target: target_id, name, repo, arch }, target.failures);
    }
    for (const { arch, since, builds, findings } of staging?.sets ?? []) {
      for (const { target_id: target, name, repo } of builds) {
        stagedSince.set({ target, name, repo, arch }, since);
        wouldBreak.set({ target, name, repo, arch }, findings.length);
      }
    }
    for (const { name, repo, arch, since } of staging?.broken ?? [])
      brokenSince.set({ name, repo, arch }, since);
    for (const state of ['held', 'maturing'])
      reviewing.set({ state }, reviews.filter((one) => one.state === state).length);
    // If two daemons have the same name, the one that was seen last sets the gauge.
    const byLastSeen = daemons.toSorted((a, b) => a.last_seen - b.last_seen);
    for (const { name, role, state, image_made_at } of byLastSeen) {
      up.set({ name, role }, Number(state === 'up'));
      if (state === 'up' && image_made_at > 0) imageAge.set({ name, role }, Math.max(0, now - image_made_at));
    }
  };
}
