import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Target } from '../../shared/api/types.js';
import { messageOf, UserError } from '../../shared/errors.js';
import { TransientError } from '../../shared/retry.js';
import { hashOf } from '../../shared/util/hash.js';
import { splitLogin } from '../../shared/util/url.js';
import { type Checkout, fetchLfsFiles } from './lfs.js';
import { type RecipeListing, RecipeTree } from './recipe-tree.js';
import type { Remotes } from './remotes.js';

export type Location = Pick<Target, 'kind' | 'url' | 'branch' | 'path'>;

/** One state of a recipe. */
export interface RecipeState {
  /** A lone PKGBUILD has no commit, so its fingerprint stands in. */
  commit: string;
  /** A hash of the recipe's files, which a commit elsewhere in the repository leaves alone. */
  fingerprint: string;
}

export function stateOfLoneRecipe(content: Buffer): RecipeState {
  const fingerprint = hashOf(content.toString('base64'));
  return { commit: fingerprint, fingerprint };
}

/** Puts a target's recipe into the new `folder`, at `commit` if one is given and the remote still has it. */
export async function fetchRecipe(
  remotes: Remotes,
  { kind, url, branch, path }: Location,
  commit: string,
  folder: string,
  signal: AbortSignal,
): Promise<RecipeState> {
  const remote = { url, trusted: true };
  if (kind === 'url') {
    const content = await remotes.download(remote, signal);
    await mkdir(join(folder, path), { recursive: true });
    await writeFile(join(folder, path, 'PKGBUILD'), content);
    return stateOfLoneRecipe(content);
  }

  await remotes.clone(remote, branch, folder, false, signal);
  let tree = await RecipeTree.read(remotes, folder, signal);
  if (/^[0-9a-f]+$/.test(commit) && tree.commit !== commit) {
    try {
      await remotes.local(['reset', '--hard', commit, '--'], folder, signal);
      tree = await RecipeTree.read(remotes, folder, signal);
    } catch (error) {
      // A force push removed the commit. Build the newer head instead; the result records which commit it was.
      if (signal.aborted) throw error;
    }
  }

  const files = await tree.recipeAt(path);
  await fetchLinkedContent(remotes, { folder, remote, tree }, files, signal);
  return { commit: tree.commit, fingerprint: files.fingerprint };
}

/** Fetches the submodules and the Git LFS files among `files`. */
export async function fetchLinkedContent(
  remotes: Remotes,
  checkout: Checkout,
  files: RecipeListing,
  signal: AbortSignal,
): Promise<void> {
  const { remote, folder } = checkout;
  if (files.submodules.length > 0)
    await fetchSubmodules(remotes, remote.url, files.submodules, folder, signal);
  await fetchLfsFiles(remotes, checkout, files, signal);
}

async function fetchSubmodules(
  remotes: Remotes,
  url: string,
  paths: string[],
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  const args = [
    '--literal-pathspecs',
    'submodule',
    'update',
    '--init',
    '--recursive',
    '--progress',
    '--',
    ...paths,
  ];
  try {
    // The recipe chooses its submodules' URLs, so they are fetched without the target's login.
    await remotes.fetch({ url: splitLogin(url).url, trusted: false }, args, folder, signal);
  } catch (error) {
    if (error instanceof TransientError || signal.aborted) throw error;
    const said = messageOf(error).replace(/^.*git said: /, '');
    throw new UserError(
      `Cannot fetch the recipe's submodules, which must be public, over https, http or git: ${said}`,
    );
  }
}
