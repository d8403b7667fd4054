import type { Outcome } from '../../shared/api/types.js';
import type { KnownRecipe, Need, Provenance } from '../build/job.js';

/** Why a target is due out of turn. */
export interface Request {
  reason: string;
  forced: boolean;
}

export interface BuildRecord extends Provenance {
  needs: Need[];
  /** When the needs were found, in Unix milliseconds. */
  at: number;
}

/** All that is remembered of one target on one architecture. */
export interface TargetState {
  /** What `originOf` gave for the target that the rest is about. */
  origin: string;
  /** The expression from which `dueAt` came. */
  schedule: string;
  /** Unix milliseconds. It moves on only when a run has ended, so an interrupted run is still due. */
  dueAt: number;
  request?: Request;
  /** Passing faults in a row. */
  faults: number;
  lastOutcome?: Outcome | 'unchanged';
  /** Unix milliseconds. */
  succeededAt?: number;
  /** The newest metadata, which may be of a recipe that failed to build. */
  recipe?: KnownRecipe;
  /** Written only once the server has the packages. */
  record?: BuildRecord;
  /** Lost libraries for which a rebuild has been made. */
  mended: string[];
  /** Dependencies that the last build could not find. */
  missing: string[];
}

/** What the distribution's packages shipped at one time. */
export interface Survey {
  /** Unix milliseconds. */
  at: number;
  providers: [name: string, libraries: string[]][];
}
