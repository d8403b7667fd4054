import { posix } from 'node:path';
import { repositoryKey } from '../util/repository-key.js';
import { withoutSecrets } from '../util/url.js';
import { targetName } from './target-name.js';
import type { Target } from './types.js';

type Location = Partial<Record<'kind' | 'url' | 'branch' | 'path' | 'repo', string>>;

/** The same text for every spelling of one recipe's location and repo. */
export function recipeKey({ kind, url = '', branch = '', path = '', repo }: Location): string {
  const address = kind === 'url' ? withoutSecrets(url) : repositoryKey(url);
  return JSON.stringify([address, branch, posix.join('/', path, '/'), repo]);
}

export const isSameRecipe = (one: Location, other: Location): boolean => recipeKey(one) === recipeKey(other);

/** A warning if one of `targets` already builds the same recipe for the same repo. */
export function duplicateWarning(targets: Target[], added: Location): string | undefined {
  const key = recipeKey(added);
  const twin = targets.find((target) => recipeKey(target) === key);
  return (
    twin &&
    `${targetName(twin)} (target ${twin.id}) already builds this recipe for ${twin.repo}. Only one target can publish a package of a given name there, so remove one of the two.`
  );
}
