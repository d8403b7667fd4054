import type { AurNotice } from './aur-notice.js';

/** A branch of a Git repository. An empty `branch` is the default one. */
export interface WatchedSource {
  url: string;
  branch: string;
}

/**
 * What a daemon has learnt about a target by reading and building its recipe. The server never evaluates a
 * recipe, so this is how it knows which targets a push concerns, and which targets need which.
 */
export interface RecipeSummary {
  format: 1;
  target_id: number;
  arch: string;
  /** The Git sources that are not pinned. */
  sources: WatchedSource[];
  /** The names of its packages, and all that they provide. */
  offers: string[];
  /** The names of what it needs to build, check and run. */
  depends: string[];
  /** Dependencies that the last build could not find. */
  missing: string[];
  /** Null if there is nothing to tell. Absent if the daemon does not know, or the target is not on the AUR. */
  aur_notice?: AurNotice | null;
  /** Absent until a build has succeeded. */
  built?: {
    commit: string;
    heads: (WatchedSource & { commit: string })[];
    /** Only running pkgver() shows whether there is a new version. */
    unwatched: boolean;
    /** The packages whose libraries it links against. */
    links_to: string[];
  };
}
