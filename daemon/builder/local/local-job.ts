import type { BuildHost } from '../build-context.js';
import { type BuildJob, type JobTarget, newJob } from '../job.js';

/** A build that a person started on the command line. */
export interface LocalBuild {
  host: BuildHost;
  /** The abort reason should be an Interruption. */
  signal: AbortSignal;
  onOutput(chunk: Buffer): void;
}

/** A job that no scheduler made, so it knows of no earlier build. */
export function localJob({ config }: BuildHost, target: JobTarget, repos: string[]): BuildJob {
  return newJob(config.arch, config, {
    kind: 'build',
    target,
    commit: '',
    reason: 'asked for on the command line',
    repos,
    previous: [],
    foreignNames: [],
    blockers: [],
    quiet: { skip: false, passingFault: false },
  });
}
