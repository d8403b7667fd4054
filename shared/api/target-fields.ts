import { scheduleProblem } from '../cron/expression.js';
import { archProblem, repoProblem } from '../names.js';
import { minAgeProblem, normalizeAge, reviewProblem } from '../review/settings.js';
import { maskCredentials } from '../util/text.js';
import { filesOf, type TargetField, type TargetFile } from './target-field.js';
import { branchProblem, kindProblem, pathProblem, urlProblem } from './target-rules.js';
import { TARGET_SETTINGS } from './target-settings.js';

/**
 * The API's parameters, the stored columns, the client, the flags, the target's page and the job all follow
 * from this table. To add a field, declare it here, and add a migration with its column as
 * `TEXT NOT NULL DEFAULT ''`. Every value is text, and an empty one means "not set".
 *
 * Daemons store a hash of the `location` values in this order, so those must stay as they are.
 */
const FIELDS = {
  kind: {
    role: 'location',
    since: 'v1',
    flag: ['kind', 'git, which is the default, or url'],
    normalize: (kind) => kind || 'git',
    problem: (kind) => kindProblem(kind || 'git'),
  },
  url: {
    role: 'location',
    since: '0.3',
    flag: ['url', 'where the recipe is'],
    shown: ['URL'],
    required: true,
    // A whole URL is known to end its login at the last @, whatever the password holds.
    mask: (url) => maskCredentials(url.replace(/^(https?:\/\/)[^/]*@/i, '$1***@')),
    // An edit may not name the kind. `git` is then assumed, since it allows every URL that `url` does.
    problem: (url, { kind }) => urlProblem(kind || 'git', url),
  },
  branch: {
    role: 'location',
    since: '0.3',
    flag: ['name', "the branch to build (default: the remote's own)"],
    shown: ['Branch'],
    problem: branchProblem,
  },
  path: {
    role: 'location',
    since: 'v1',
    flag: ['folder', 'the folder in the repository that holds the PKGBUILD'],
    shown: ['Path'],
    problem: pathProblem,
  },
  repo: {
    role: 'location',
    since: '0.3',
    flag: ['name', 'the repo to publish to'],
    required: true,
    problem: repoProblem,
  },
  schedule: {
    role: 'scheduling',
    since: '0.3',
    flag: ['expression', "when to build (default: the daemon's global_schedule)"],
    shown: ['Schedule', "the daemon's global_schedule"],
    normalize: (schedule) => schedule.trim(),
    problem: scheduleProblem,
  },
  review: {
    role: 'scheduling',
    since: 'vieter-ts',
    flag: [
      'level',
      "which changes to the recipe wait for you: off, risky or all (default: risky for the AUR, or else the server's default_review)",
    ],
    shown: ['Review'],
    normalize: (level) => level || 'off',
    problem: reviewProblem,
  },
  min_age: {
    role: 'scheduling',
    since: 'vieter-ts',
    flag: ['age', 'how long even a routine change waits, such as 3d'],
    shown: ['Minimum age'],
    normalize: normalizeAge,
    problem: minAgeProblem,
  },
  ...TARGET_SETTINGS,
  needed_by: {
    role: 'scheduling',
    since: 'vieter-ts',
    flag: ['name', 'mark it as a dependency of this target, which lets `targets prune` remove it'],
    shown: ['Dependency of'],
    problem: (name) => (/\p{Cc}/u.test(name) ? "needed_by must be a target's name." : undefined),
  },
} satisfies Record<string, TargetField>;

type FieldName = keyof typeof FIELDS;
export type TargetFields = Record<FieldName, string>;
export type JobFieldName = {
  [N in FieldName]: (typeof FIELDS)[N]['role'] extends 'scheduling' ? never : N;
}[FieldName];

export type NamedField = TargetField & { name: FieldName };

export const TARGET_FIELDS = Object.entries(FIELDS).map(
  ([name, field]) => ({ name, ...field }) as NamedField,
);
export const LOCATION_FIELDS = TARGET_FIELDS.filter(({ role }) => role === 'location').map(
  ({ name }) => name as JobFieldName,
);

/** Every field, normalized, with the value that `read` gives for its name. */
export function readTargetFields(read: (name: FieldName) => string | null | undefined): TargetFields {
  const entries = TARGET_FIELDS.map(({ name, normalize = String }) => [name, normalize(read(name) ?? '')]);
  return Object.fromEntries(entries);
}

/** Whether `target` has another value than the field's default. */
export function isSet(
  { name, normalize = String }: NamedField,
  target: Partial<Record<FieldName, unknown>>,
): boolean {
  return Boolean(target[name]) && target[name] !== normalize('');
}

/** The stored files that any of a target's fields name. */
export function filesOfTarget(target: Partial<TargetFields>): TargetFile[] {
  return TARGET_FIELDS.flatMap(({ name, shape }) => (shape === 'files' ? filesOf(target[name]) : []));
}

/** The target with the credentials in its fields hidden. */
export function maskedTarget<T extends TargetFields>(target: T): T {
  const masked = TARGET_FIELDS.flatMap(({ name, mask }) => (mask ? [[name, mask(target[name])]] : []));
  return { ...target, ...Object.fromEntries(masked) };
}

export function jobFieldsOf<T extends TargetFields>(target: T): Pick<T, JobFieldName> {
  const carried = TARGET_FIELDS.filter(({ role }) => role !== 'scheduling');
  return Object.fromEntries(carried.map(({ name }) => [name, target[name]])) as Pick<T, JobFieldName>;
}

/**
 * The first thing wrong with the fields that `target` has, as a sentence. The command line and the daemon
 * check too, because Vieter's own server stores anything.
 */
export function targetProblem(target: Partial<TargetFields>, archs: string[] = []): string | undefined {
  const problems = TARGET_FIELDS.map(
    ({ name, problem }) => target[name] !== undefined && problem(target[name], target),
  );
  return [...problems, ...archs.map(archProblem)].find(Boolean) || undefined;
}
