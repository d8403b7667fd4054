import { UsageError, UserError } from '../errors.js';
import { suggest } from '../util/suggest.js';
import { quote } from '../util/text.js';
import { unlessAbsent } from './answers.js';
import type { ApiClient } from './client.js';
import { isTargetId, targetName } from './target-name.js';
import { allTargets } from './targets.js';
import type { Target } from './types.js';

/** A row of `GET /api/v1/target-names`: what a target can be called, and what tells it from a namesake. */
export interface TargetNames extends Pick<Target, 'id' | 'repo' | 'url' | 'branch' | 'path'> {
  name: string;
  /** The names of the packages that it owns. */
  packages: string[];
}

export function namesOf({ id, repo, url, branch, path }: Target, packages: string[] = []): TargetNames {
  return { id, name: targetName({ url, path }), repo, url, branch, path, packages };
}

/** An older server doesn't list a target's packages, so there a target has only its own name. */
export async function listTargetNames(client: ApiClient, signal?: AbortSignal): Promise<TargetNames[]> {
  const isOurs = (await client.dialect(signal)) === 'vieter-ts';
  const listed =
    isOurs && (await unlessAbsent(client.call<TargetNames[]>('GET', '/api/v1/target-names', {}, { signal })));
  return listed || (await allTargets(client, signal)).map((target) => namesOf(target));
}

/** Each word that stands for the target: its name and its packages' names, alone and after `REPO/`. */
export function spellingsOf({ name, repo, packages }: TargetNames): string[] {
  const names = [...new Set([name, ...packages])];
  return [...names.filter((word) => !isTargetId(word)), ...names.map((word) => `${repo}/${word}`)];
}

/** The id of the target that a user's word stands for. A number is always an id, and is not looked up. */
export async function resolveTarget(client: ApiClient, word: string): Promise<number> {
  return (await resolveTargets(client, [word]))[0] as number;
}

/** Like `resolveTarget`, with one request for all. It throws if any word is wrong. */
export async function resolveTargets(client: ApiClient, words: string[]): Promise<number[]> {
  const all = words.every(isTargetId) ? [] : await listTargetNames(client);
  return words.map((word) => {
    // In a filter, the server would read 0 as "every target".
    if (/^0+$/.test(word)) throw new UsageError("A target's id is 1 or more.");
    return isTargetId(word) ? Number(word) : findTarget(all, word).id;
  });
}

/** Throws a UserError that lists the candidates for an ambiguous word, or the nearest name for a wrong one. */
function findTarget(all: TargetNames[], word: string): TargetNames {
  const [first, ...others] = all.filter((target) => spellingsOf(target).includes(word));
  if (!first) {
    const hint = suggest(word, all.flatMap(spellingsOf)) || ' `vieter targets list` shows them.';
    throw new UserError(`There is no target ${quote(word)}.${hint}`);
  }
  if (others.length === 0) return first;
  const candidates = [first, ...others];
  const inOneRepoEach = new Set(candidates.map(({ repo }) => repo)).size === candidates.length;
  const lines = candidates.map(({ id, repo, name, url, branch, path }) =>
    [`  ${id}`, `${repo}/${name}`, url, branch && `branch ${branch}`, path && `path ${path}`]
      .filter(Boolean)
      .join('  '),
  );
  throw new UserError(
    `${quote(word)} fits ${candidates.length} targets. Give its id${inOneRepoEach ? ', or REPO/NAME' : ''}:\n${lines.join('\n')}`,
  );
}
