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
  const up = gauge('daemon_up', 'Whether a daemon or worker sends heartbeats.', ofDaemon);
  const imageAge = gauge(
    'builder_image_age_seconds',
    'Age of the builder image of a daemon or worker that is up.',
    ofDaemon,
  );

  return ({ now, daemons, targets }, repos) => {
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
    // If two daemons have the same name, the one that was seen last sets the gauge.
    const byLastSeen = daemons.toSorted((a, b) => a.last_seen - b.last_seen);
    for (const { name, role, state, image_made_at } of byLastSeen) {
      up.set({ name, role }, Number(state === 'up'));
      if (state === 'up' && image_made_at > 0) imageAge.set({ name, role }, Math.max(0, now - image_made_at));
    }
  };
}
