import type { KnownRecipe, Provenance, RunOutcome, Usage } from '../../builder/job.js';
import type { LibraryDependency } from '../../builder/libraries.js';
import type { AurState } from '../aur/aur-state.js';

/** Why a target is due outside its schedule. */
export interface Request {
  reason: string;
  forced: boolean;
  /** The target's cache is emptied first. Only a forced request has it. */
  clean?: boolean;
  /** Nobody waits for the run, so it leaves no log if nothing changed. */
  quiet?: boolean;
  /** A person waits for the run, so it goes before the rest. */
  byPerson?: boolean;
}

/** What the packages on the server were built from. */
export interface BuildRecord extends Provenance {
  needs: LibraryDependency[];
  /** When the library dependencies were found, in Unix milliseconds. */
  at: number;
}

/** All that the scheduler knows of one target on one architecture. Only `transition` makes a new one. */
export type TargetState = Readonly<{
  /** The `originOf` the target. Everything below is about that recipe and repo. */
  origin: string;
  /** The cron expression from which `dueAt` came. */
  schedule: string;
  paused: boolean;
  /** Unix milliseconds. It moves on only when a run ends, so an interrupted run is still due. */
  dueAt: number;
  /** Present from the start of a run until its result. */
  running?: {
    /** The request that the run serves, unless it came by the schedule. */
    request?: Request;
    /** Set once an operator has cancelled the run, or has pointed the target at another recipe. */
    stopped?: 'cancelled' | 'edited';
  };
  /** The request that waits for the next run. */
  next?: Request;
  /** How many runs in a row ended in a transient error. The name is part of the stored format. */
  faults: number;
  lastOutcome?: RunOutcome;
  /** Unix milliseconds. */
  succeededAt?: number;
  /** The newest metadata, which may be of a recipe that failed to build. */
  recipe?: KnownRecipe;
  /** Written only once the server has the packages. */
  record?: BuildRecord;
  /** What the next build is expected to take, going by the earlier ones. */
  usual?: Usage;
  /** Lost libraries for which a rebuild was tried, and for which another would change nothing. */
  rebuiltFor: string[];
  /** The `causes` of the changes that the last run was for. */
  triedFor?: string[];
  /** Dependencies that the last build could not find. */
  missing: string[];
  aur?: AurState;
  /** Why the last run was put off, if it was. */
  deferral?: string;
}>;

/** The state of a target that the scheduler has never seen. */
export const UNKNOWN_TARGET: TargetState = {
  origin: '',
  schedule: '',
  paused: false,
  dueAt: Number.POSITIVE_INFINITY,
  faults: 0,
  rebuiltFor: [],
  missing: [],
};

/** Merges two requests into one. A forced request is replaced only by a clean one, and a quiet one replaces none. */
export const mergeRequests = (earlier?: Request, later?: Request): Request | undefined =>
  earlier && ((earlier.forced && !later?.clean) || later?.quiet) ? earlier : (later ?? earlier);

/** A row of the state file. No run outlives the process, so its request is stored as one that waits. */
export interface StoredState extends Omit<TargetState, 'paused' | 'running' | 'next' | 'rebuiltFor'> {
  request?: Request;
  mended: string[];
}

export function toStored({ paused: _, running, next, rebuiltFor, ...rest }: TargetState): StoredState {
  return { ...rest, request: mergeRequests(running?.request, next), mended: rebuiltFor };
}

export function fromStored({ request, mended, ...rest }: StoredState): TargetState {
  const { record, recipe } = rest;
  // An older version's record lacks the recipe's version, which the metadata of the same recipe has.
  if (record && !record.recipeVersion && record.fingerprint === recipe?.fingerprint)
    rest.record = { ...record, recipeVersion: recipe.info.version };
  return { ...rest, paused: false, next: request, rebuiltFor: mended };
}
