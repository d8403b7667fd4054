import {
  type JobFieldName,
  LOCATION_FIELDS,
  TARGET_FIELDS,
  type TargetFields,
} from '../../shared/api/target-fields.js';
import { TransientError } from '../../shared/retry.js';
import { hashOf } from '../../shared/util/hash.js';
import type { RecipeState } from '../git/fetch-recipe.js';
import { ALL_TAGS } from '../git/remotes.js';

// This file says what "the same build" is, for the scheduler and for a pending upload alike.

/** The commit of a branch that one of the recipe's sources follows. */
export interface SourceHead {
  url: string;
  branch: string;
  /** Empty if the branch can no longer be read. */
  commit: string;
  /** A hash of the repository's tags, which `git describe` reads. Only a recipe with a pkgver() has it. */
  tags?: string;
}

/** A hash of each setting that a target has, of those that affect its metadata or packages. */
export type SettingHashes = Record<string, string>;

/** What a build was made from. Only inputs with the same `originOf` can be compared. */
export interface BuildInputs extends RecipeState {
  /** Absent from what an older version stored, which knew no settings. */
  settings?: SettingHashes;
  heads: SourceHead[];
  /** The version can change without a Git commit, so only running pkgver() can tell. */
  unwatched: boolean;
}

/** A recipe as its remote has it now. The fingerprint is present only if the remote was cloned. */
export type CurrentRecipe = Pick<RecipeState, 'commit'> & Partial<RecipeState>;

/** A hash of the target's recipe location and repo. When it changes, the target's state is reset. */
export function originOf(target: Record<JobFieldName, string>): string {
  return hashOf(LOCATION_FIELDS.map((name) => target[name])).slice(0, 16);
}

export function settingsOf(target: Partial<TargetFields>): SettingHashes {
  const set = TARGET_FIELDS.filter(({ name, affects }) => affects && target[name]);
  return Object.fromEntries(set.map(({ name }) => [name, hashOf(target[name]).slice(0, 16)]));
}

/** Whether packages that were built with `built` would come out differently with the settings of `target`. */
export function settingsNeedRebuild(
  built: SettingHashes | undefined,
  target: Partial<TargetFields>,
): boolean {
  const current = settingsOf(target);
  return TARGET_FIELDS.some(({ name, affects }) => affects === 'packages' && built?.[name] !== current[name]);
}

const short = (commit: string): string => commit.slice(0, 10);

/** Says how `current` differs from what was `built`, if it does. An input that is left out counts as the same. */
export function describeChange(
  built: RecipeState & Partial<BuildInputs>,
  { commit = built.commit, fingerprint, heads = [], settings = built.settings }: Partial<BuildInputs>,
): string | undefined {
  if (commit !== built.commit && fingerprint !== built.fingerprint)
    return `the recipe changed (${short(commit)})`;
  const edited = Object.keys({ ...built.settings, ...settings }).filter(
    (name) => built.settings?.[name] !== settings?.[name],
  );
  if (edited.length > 0) return `the target's settings changed (${edited.join(', ')})`;
  const moved = heads.find((head, index) => head.commit !== built.heads?.[index]?.commit);
  if (moved)
    return `the source ${moved.url} ${moved.commit ? `moved to ${short(moved.commit)}` : 'can no longer be read'}`;
  const tagged = heads.find((head, index) => head.tags !== built.heads?.[index]?.tags);
  return tagged && `the tags of the source ${tagged.url} changed`;
}

/** The same branches, in the same order, as `lookUp` finds them now. Only a transient error rejects. */
export function currentHeads(
  heads: SourceHead[],
  lookUp: (url: string, branch: string) => Promise<string | undefined>,
): Promise<SourceHead[]> {
  return Promise.all(
    heads.map(async ({ url, branch, tags: oldTags }) => {
      const ask = (name: string): Promise<string | undefined> =>
        lookUp(url, name).catch((error: unknown) => {
          if (error instanceof TransientError) throw error;
          return undefined;
        });
      const [commit = '', tags] = await Promise.all([ask(branch), oldTags && ask(ALL_TAGS)]);
      return { url, branch, commit, tags };
    }),
  );
}
