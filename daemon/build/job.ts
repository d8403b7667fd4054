import { targetName } from '../../shared/api/target-name.js';
import type { Outcome, Target, TargetKind } from '../../shared/api/types.js';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import { repoProblem } from '../../shared/names.js';
import type { Srcinfo } from '../../shared/pacman/srcinfo.js';
import { hashOf } from '../../shared/util/hash.js';
import { withoutSecrets } from '../../shared/util/url.js';
import type { ContainerLimits } from '../engine/engine.js';

// Jobs and their results are plain JSON with no secret in it, so the queue may lead to another host.

export const JOB_FORMAT = 1;

export interface JobTarget {
  id: number;
  name: string;
  kind: TargetKind;
  /** Without its credentials. */
  url: string;
  /** The URL on the server has credentials, which whoever runs the job asks the server for. */
  hasSecret: boolean;
  branch: string;
  path: string;
  repo: string;
}

export interface JobLimits extends ContainerLimits {
  timeoutSeconds: number;
  logBytes: number;
  outputBytes: number;
}

interface JobBase {
  format: typeof JOB_FORMAT;
  id: string;
  arch: string;
  limits: JobLimits;
}

/** Reads a recipe's metadata, so that builds can be put in order. */
export interface InspectJob extends JobBase {
  kind: 'inspect';
  target: JobTarget;
  /** The `commit` of the recipe's state that the scheduler saw. Empty for whatever is newest. */
  commit: string;
}

/** Asks what libraries the distribution's packages ship today. */
export interface SurveyJob extends JobBase {
  kind: 'survey';
  providers: string[];
}

export interface BuildJob extends Omit<InspectJob, 'kind'> {
  kind: 'build';
  /** Why the job was made, as a phrase. */
  reason: string;
  /** The farm's repos to take dependencies from, the target's own first. */
  repos: string[];
  /** What the target's last build published. */
  previous: NamedVersion[];
  /** Names that other targets own. Only for Vieter's own server, which does not track that. */
  foreignNames: string[];
  /** Names of the targets that this one depends on, and that failed or wait for it in a cycle. */
  blockers: string[];
  /** The architecture whose job builds the recipe if all its packages are `any`, unless it is this one. */
  anyHome?: string;
  /** Build a published version again, with its release raised. */
  rebuild?: Rebuild;
  /** Upload no log if the result is of these kinds, since it would only repeat an earlier one. */
  quiet: { skip: boolean; passingFault: boolean };
}

export interface Rebuild {
  /** Asked for by a person, and so it overrules a rollback or a newer version on the server. */
  forced: boolean;
  /** The version that was published when the job was made. Anything newer means that it has run. */
  over: string;
}

export type Job = InspectJob | SurveyJob | BuildJob;

export interface NamedVersion {
  name: string;
  version: string;
}

export interface RecipeInfo extends Srcinfo {
  /** The recipe has a pkgver(), so `version` may be stale. */
  dynamicVersion: boolean;
}

/** One state of a recipe. */
export interface RecipeState {
  /** A lone PKGBUILD has no commit, so its fingerprint stands in. */
  commit: string;
  /** A hash of the recipe's files, which a commit elsewhere in the repository leaves alone. */
  fingerprint: string;
}

export interface KnownRecipe extends RecipeState {
  info: RecipeInfo;
}

export interface SourceHead {
  url: string;
  branch: string;
  commit: string;
}

/** A library that a package can't run without. */
export interface Need {
  /** A soname, or a versioned folder such as `python3.13`. */
  library: string;
  provider: string;
  /** The farm's repo that the provider came from, or empty for the distribution. */
  repo: string;
  /** The provider had dropped it already when the need was recorded. */
  gone?: true;
}

/** What the packages on the server were built from. */
export interface Provenance extends RecipeState {
  packages: NamedVersion[];
  heads: SourceHead[];
  /** The version can move in a way that git does not show, so only a container can tell. */
  unwatched: boolean;
  /** Nothing was built, because the job's `anyHome` builds it. */
  leftToHome?: boolean;
  /** Absent if the packages are those of the job's `previous`, whose needs stand. */
  needs?: Need[];
}

export interface BuildResult {
  outcome: Outcome;
  /** What happened and, for a failure, the mend. */
  message: string;
  exitCode: number;
  version: string;
  recipe?: KnownRecipe;
  /** Present once the server has the packages: the outcome is `published` or `skipped`. */
  provenance?: Provenance;
  /** Present after a passing fault: the least wait before a retry, in milliseconds. */
  retryAfter?: number;
  /** Names of the dependencies that no repository had. */
  missing?: string[];
}

export interface JobResults {
  inspect: KnownRecipe;
  /** The libraries of each provider that still exists. */
  survey: [provider: string, libraries: string[]][];
  build: BuildResult;
}

export type ResultOf<J extends Job> = JobResults[J['kind']];

export function jobTargetOf(target: Target): JobTarget {
  const url = withoutSecrets(target.url);
  const { id, kind, branch, path, repo } = target;
  return { id, name: targetName(target), kind, url, hasSecret: url !== target.url, branch, path, repo };
}

/** A job's `repos`, from the repo of each of the farm's targets. */
export function reposFor(own: string, all: Iterable<string>): string[] {
  return [own, ...[...new Set(all)].filter((repo) => repo !== own && !repoProblem(repo)).sort()];
}

/** Changes when a target is pointed at another recipe or repo, which voids what is known about it. */
export function originOf({ kind, url, branch, path, repo }: JobTarget): string {
  return hashOf([kind, url, branch, path, repo]).slice(0, 16);
}

export function limitsFrom(config: BuildConfig): JobLimits {
  return {
    timeoutSeconds: config.default_build_timeout,
    memory: config.build_memory,
    cpus: config.build_cpus,
    processes: config.build_processes,
    openFiles: config.build_open_files,
    logBytes: config.build_log_size,
    outputBytes: config.build_output_size,
  };
}

export function isFailure(outcome: string | undefined): boolean {
  return outcome !== undefined && !['published', 'skipped', 'unchanged'].includes(outcome);
}
