import { randomUUID } from 'node:crypto';
import type { BuildConfig } from '../../../shared/config/keys/daemon.js';
import { type BuildJob, JOB_FORMAT, type JobTarget, limitsFrom } from '../job.js';

/** A job with no scheduler behind it, and so no history. */
export function localJob(config: BuildConfig, target: JobTarget, repos: string[]): BuildJob {
  return {
    format: JOB_FORMAT,
    id: randomUUID(),
    kind: 'build',
    arch: config.arch,
    limits: limitsFrom(config),
    target,
    commit: '',
    reason: 'asked for on the command line',
    repos,
    previous: [],
    foreignNames: [],
    blockers: [],
    quiet: { skip: false, passingFault: false },
  };
}
