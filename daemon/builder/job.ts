import { randomUUID } from 'node:crypto';
import { isSet, type JobFieldName, jobFieldsOf, TARGET_FIELDS } from '../../shared/api/target-fields.js';
import { targetName } from '../../shared/api/target-name.js';
import { parseSeconds } from '../../shared/api/target-settings.js';
import type { Outcome, Target } from '../../shared/api/types.js';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import { repoProblem } from '../../shared/names.js';
import type { Srcinfo } from '../../shared/pacman/srcinfo.js';
import { parseSize } from '../../shared/util/text.js';
import { withoutSecrets } from '../../shared/util/url.js';
import type { ContainerLimits } from '../engine/engine.js';
import type { RecipeState } from '../git/fetch-recipe.js';
import type { BuildInputs } from './inputs.js';
import type { LibraryDependency } from './libraries.js';

// Jobs and their results are plain JSON with no secret in it, so the queue may lead to another host.
// Their keys are stored in Redis, the outbox and the state file, so they can't be renamed.

/** A job has format 2 only if a worker that knows format 1 would build it wrongly, by ignoring a part of it. */
export const JOB_FORMATS = [1, 2] as const;

/** A target as a job has it. Its `url` has no credentials. */
export interface JobTarget extends Pick<Target, 'id' | JobFieldName> {
  name: string;
  /** The target's URL has credentials. The worker fetches them from the server. */
  hasSecret: boolean;
}

interface JobLimits extends ContainerLimits {
  timeoutSeconds: number;
  logBytes: number;
  outputBytes: number;
}

interface JobBase {
  format: (typeof JOB_FORMATS)[number];
  id: string;
  arch: string;
  limits: JobLimits;
}

/** An approved recipe on the server. */
export interface JobApproval extends Pick<RecipeState, 'fingerprint'> {
  /** The id of its review. */
  id: number;
  /** The `recipeDigest` of its files. */
  digest: string;
}

/** Reads a recipe's metadata. Only an older daemon asks for that alone. */
export interface InspectJob extends JobBase {
  kind: 'inspect';
  target: JobTarget;
  /** The recipe's commit that the scheduler saw, or empty for the newest. */
  commit: string;
  /** Set for a reviewed target. The recipe then comes from the server, and not from its own host. */
  approval?: JobApproval;
}

/** Asks what the distribution has today. */
export interface SurveyJob extends JobBase {
  kind: 'survey';
  /** The packages whose libraries are wanted. */
  providers: string[];
  /** `supply` also gives the databases to the server. An older daemon sets neither, and gets only the providers. */
  index?: 'read' | 'supply';
}

export interface Survey {
  /** The libraries of each provider that still exists. */
  providers: [provider: string, libraries: string[]][];
  packages: [name: string, version: string, ...provides: string[]][];
  /** For each repo: when its database was modified, in Unix milliseconds, and where to ask about it. */
  databases: { modified: number; urls: string[] }[];
}

export interface BuildJob extends Omit<InspectJob, 'kind'> {
  kind: 'build';
  /** Why the job was made, as a phrase. */
  reason: string;
  /** The farm's repos to take dependencies from, the target's own first. */
  repos: string[];
  /** What the target's last build published. */
  previous: NamedVersion[];
  /** Versions that clients may have, though a server that was restored does not know them. */
  used?: NamedVersion[];
  /** The recipe behind `previous`, for when the server has no provenance of them. */
  previousRecipe?: EarlierRecipe;
  /** The recipe behind the target's staged build, if it has one. */
  stagedRecipe?: EarlierRecipe;
  /** Package names that other targets own. Set only for Vieter's own server, which tracks no owners. */
  foreignNames: string[];
  /** Names of the targets that this one depends on, and that failed or wait for it in a cycle. */
  blockers: string[];
  /** The other architecture that builds the recipe if all its packages are `any`. Unset if this one does. */
  anyHome?: string;
  /** Build a published version again, with its release raised. */
  rebuild?: Rebuild;
  /** The peak that the target's earlier builds had, in bytes. */
  usualMemory?: number;
  /** Whether its packages are verified. An older daemon does not set it, since it knows no staged outcome. */
  verify?: boolean;
  /** Set if the recipe's metadata was not known: the dependencies by which the job was put in order. */
  plannedFor?: string[];
  /** Other targets' recipes are unread, and may provide a missing dependency. That then ends in `needsOrder`. */
  mayLack?: boolean;
  /** Its only reason is that a staged set waits for it. */
  onlyForSet?: boolean;
  /** Nothing is known to have changed, so a staged build of the recipe's version stays. */
  keepsStaged?: boolean;
  /** Whether to send no log for a skip, or for a transient error (`passingFault`), since it would be a repeat. */
  quiet: { skip: boolean; passingFault: boolean };
}

export interface EarlierRecipe extends RecipeState {
  /** The version that the PKGBUILD stated, before any pkgver() or raised release. */
  recipeVersion: string;
}

export interface Rebuild {
  /** A person asked for the rebuild, so it overrules a rollback or a newer version on the server. */
  forced: boolean;
  /** The person also asked for the target's cache to be emptied first. */
  clean?: boolean;
  /** The version that was published when the job was made. A newer one means that the rebuild is done. */
  over: string;
  /** The libraries whose loss caused the rebuild. The container must no longer have them. */
  lost?: LibraryDependency[];
  /** The same for the dependencies that can no longer be met. */
  unmet?: string[];
  /** The same for the versions of the watched packages that have changed. */
  outdated?: WatchedPackage[];
}

/** A package that the target's --rebuild-on names. Its version is empty if no repository has it. */
export interface WatchedPackage extends NamedVersion {
  inFarm: boolean;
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

/** All that a recipe needs, to build and to run. */
export const dependenciesOf = ({ buildDepends, checkDepends, packages }: RecipeInfo): string[] => [
  ...new Set([...buildDepends, ...checkDepends, ...packages.flatMap(({ depends }) => depends)]),
];

export interface KnownRecipe extends RecipeState, Pick<BuildInputs, 'settings'> {
  info: RecipeInfo;
}

/** What the packages on the server were built from, and against. */
export interface Provenance extends BuildInputs, Partial<Pick<EarlierRecipe, 'recipeVersion'>> {
  packages: NamedVersion[];
  /** The watched packages as the build found them. Absent if nothing was built. */
  watched?: WatchedPackage[];
  /** Nothing was built, because the job's `anyHome` builds it. */
  leftToHome?: boolean;
  /** The library dependencies. Absent if the packages are the job's `previous`, which were scanned before. */
  needs?: LibraryDependency[];
  /** The packages were staged. They may have been published or dropped since. */
  staged?: boolean;
  /** Their dependencies that can't be met, and that another build would not cure. */
  unmet?: string[];
}

/** What a build took of its machine. */
export interface Usage {
  seconds: number;
  /** The peak, in bytes and without the page cache. Absent if the engine can't say, or the build was too short. */
  memory?: number;
}

export interface BuildResult {
  outcome: Outcome;
  /** What happened and, for a failure, the fix. */
  message: string;
  exitCode: number;
  version: string;
  recipe?: KnownRecipe;
  /** Present once the server has the packages: the outcome is `published`, `staged` or `skipped`. */
  provenance?: Provenance;
  /** Present after a transient error: the least wait before a retry, in milliseconds. */
  retryAfter?: number;
  /** The transient error was a host's 429. The server gets no log, and the run is `deferred`. */
  rateLimited?: boolean;
  /** The job ended early because of `plannedFor` or `mayLack`. The server gets no log, and another job follows. */
  needsOrder?: boolean;
  /** Names of the dependencies that no repository had. */
  missing?: string[];
  /** Absent if the build was skipped, or never got as far as its recipe's metadata. */
  usage?: Usage;
}

/** A run that finds no change ends without a job. One that is `deferred` stays due. */
export type RunOutcome = Outcome | 'unchanged' | 'deferred';
export type RunResult = Omit<BuildResult, 'outcome'> & { outcome: RunOutcome };

export interface JobResults {
  inspect: KnownRecipe;
  /** An older worker gives only the providers. */
  survey: Survey | Survey['providers'];
  build: BuildResult;
}

export type ResultOf<J extends Job> = JobResults[J['kind']];

export function jobTargetOf(target: Target): JobTarget {
  const url = withoutSecrets(target.url);
  return {
    id: target.id,
    name: targetName(target),
    ...jobFieldsOf(target),
    url,
    hasSecret: url !== target.url,
  };
}

/** A job's `repos`: the target's own, then the other valid ones of `all`, sorted. */
export function reposFor(own: string, all: Iterable<string>): string[] {
  return [own, ...[...new Set(all)].filter((repo) => repo !== own && !repoProblem(repo)).sort()];
}

export function newJob<
  const Fields extends { kind: Job['kind']; target?: JobTarget; rebuild?: Rebuild; approval?: JobApproval },
>(arch: string, config: BuildConfig, fields: Fields): Fields & JobBase {
  const { target } = fields;
  const hasSettings = target && TARGET_FIELDS.some((field) => field.role === 'build' && isSet(field, target));
  return {
    format: hasSettings || fields.approval || fields.rebuild?.clean ? 2 : 1,
    id: randomUUID(),
    arch,
    limits: limitsFrom(config, target),
    ...fields,
  };
}

export function limitsFrom(config: BuildConfig, target?: JobTarget): JobLimits {
  return {
    timeoutSeconds: parseSeconds(target?.timeout ?? '') ?? config.default_build_timeout,
    memory: parseSize(target?.memory ?? '') ?? config.build_memory,
    cpus: Number(target?.cpus || config.build_cpus),
    processes: config.build_processes,
    openFiles: config.build_open_files,
    logBytes: config.build_log_size,
    outputBytes: config.build_output_size,
  };
}

export function isFailure(outcome: string | undefined): boolean {
  return outcome !== undefined && !['published', 'staged', 'skipped', 'held', 'unchanged'].includes(outcome);
}

/** Whether the run sent the server new packages. */
export const hasUploaded = ({ outcome, provenance }: RunResult): boolean =>
  provenance !== undefined && outcome !== 'skipped';

/** Whether `cron --once` exits 1 for a run that ends so. */
export const failsOnce = (outcome: string): boolean => isFailure(outcome) || outcome === 'staged';
