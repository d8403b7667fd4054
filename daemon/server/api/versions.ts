import { TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import type { Envelope, LogRecord, Target } from '../../../shared/api/types.js';
import { envelope } from '../http/answers.js';

/** What differs between versions of Vieter's API in the routes for targets and logs. */
export interface ApiVersion {
  targetsPath: string;
  logsPath: string;
  /** The parameter that names a log's target. */
  targetParameter: string;
  target(target: Target): object;
  log(log: LogRecord): object;
  /** The answer to a POST. */
  added(id: number, message: string): Envelope<number | ''>;
}

export const CURRENT: ApiVersion = {
  targetsPath: '/api/v1/targets',
  logsPath: '/api/v1/logs',
  targetParameter: 'target',
  target: (target) => target,
  log: (log) => log,
  added: (id) => envelope(id),
};

const FIELDS_IN_0_3 = TARGET_FIELDS.filter(({ since }) => since === '0.3');

export const VERSION_0_3: ApiVersion = {
  targetsPath: '/api/repos',
  logsPath: '/api/logs',
  targetParameter: 'repo',
  target: (target) => ({
    id: target.id,
    ...Object.fromEntries(FIELDS_IN_0_3.map(({ name }) => [name, target[name]])),
    arch: target.arch.map(({ id, target_id, value }) => ({ id, repo_id: target_id, value })),
  }),
  log: ({ target_id, ...rest }) => ({ ...rest, repo_id: target_id }),
  added: (_id, message) => envelope('', message),
};
