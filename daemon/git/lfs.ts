import { existsSync } from 'node:fs';
import { chmod, copyFile, lstat, mkdtemp, readFile, realpath, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, UserError } from '../../shared/errors.js';
import { TransientError } from '../../shared/retry.js';
import { removeTree } from '../../shared/util/files.js';
import { quote } from '../../shared/util/text.js';
import { splitLogin } from '../../shared/util/url.js';
import type { Remote } from './credentials.js';
import { type RecipeListing, RecipeTree } from './recipe-tree.js';
import type { Remotes } from './remotes.js';

/** The limit that the specification of Git LFS sets. */
const LARGEST_POINTER_BYTES = 1024;
const POINTER =
  /^version https:\/\/git-lfs\.github\.com\/spec\/v1\r?\n(.*)oid sha256:([0-9a-f]{64})\r?\nsize (\d+)\s*$/s;

const PUBLIC_ONLY = 'A server that .lfsconfig or a submodule names must be public, over https or http.';

/** A file that git checked out as a pointer to its content. */
interface Pointer {
  path: string;
  oid: string;
  size: string;
}

/** A clone, or a submodule of one, and where it came from. */
export interface Checkout {
  folder: string;
  remote: Remote;
  tree: RecipeTree;
}

export const isLfsPointer = (content: Buffer): boolean =>
  content.length <= LARGEST_POINTER_BYTES && POINTER.test(content.toString('latin1'));

/** Replaces each Git LFS pointer among `files`, and in the submodules among them, with its content. */
export async function fetchLfsFiles(
  remotes: Remotes,
  checkout: Checkout,
  files: RecipeListing,
  signal: AbortSignal,
): Promise<void> {
  const pointers = await findPointers(remotes, checkout, files.paths, signal);
  if (pointers.length > 0) await replacePointers(remotes, checkout, pointers, signal);

  for (const path of files.submodules) {
    const folder = join(checkout.folder, path);
    // A submodule with `update = none` is not checked out.
    if (!existsSync(join(folder, '.git'))) continue;
    const url = (await remotes.local(['remote', 'get-url', 'origin'], folder, signal)).trim();
    const tree = await RecipeTree.read(remotes, folder, signal);
    const submodule = { folder, remote: { url, trusted: false }, tree };
    await fetchLfsFiles(remotes, submodule, await tree.recipeAt(''), signal);
  }
}

async function findPointers(
  remotes: Remotes,
  { folder, tree }: Checkout,
  paths: string[],
  signal: AbortSignal,
): Promise<Pointer[]> {
  if (!tree.hasFile(/(^|\/)\.gitattributes$/)) return [];
  const listing = await remotes.local(['ls-files', '-z', '--', ':(attr:filter=lfs)'], folder, signal);
  const tracked = new Set(listing.split('\0'));
  const root = await realpath(folder);
  const pointers: Pointer[] = [];
  for (const path of paths.filter((candidate) => tracked.has(candidate))) {
    const file = join(root, path);
    const stats = await lstat(file);
    // The file will be overwritten, so no link may lead to it.
    if (!stats.isFile() || stats.size > LARGEST_POINTER_BYTES || (await realpath(file)) !== file) continue;
    const [, extensions, oid, size] = POINTER.exec(await readFile(file, 'latin1')) ?? [];
    if (extensions)
      throw lfsError([path], 'It needs a Git LFS extension, and none is run. Store it without one.');
    if (oid && size) pointers.push({ path, oid, size });
  }
  return pointers;
}

/**
 * git-lfs never runs in the clone, whose .lfsconfig could send it to a local path, over SSH, or to another
 * repository with our login. It runs in a repository of our own that holds nothing but the pointers.
 */
async function replacePointers(
  remotes: Remotes,
  checkout: Checkout,
  pointers: Pointer[],
  signal: AbortSignal,
): Promise<void> {
  const paths = pointers.map(({ path }) => path);
  const store = await mkdtemp(join(remotes.scratch, 'lfs-'));
  const git = (...args: string[]): Promise<string> => remotes.local(args, store, signal);
  try {
    await git('lfs', 'version').catch(() => {
      throw new UserError('git-lfs is not installed. Install it beside vieter.');
    });
    const endpoint = await ownEndpoint(remotes, checkout, signal);
    const remote = endpoint ? { url: endpoint, trusted: false } : checkout.remote;
    const { url } = splitLogin(remote.url);
    if (!remote.trusted && !/^(https?|git):\/\//.test(url))
      throw new UserError(`${PUBLIC_ONLY} This one is ${quote(url)}.`);

    await git('init', '--quiet');
    await git('remote', 'add', '--', 'origin', url);
    if (endpoint) await git('config', '--', 'lfs.url', url);
    for (const { oid, size } of pointers) {
      const text = `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`;
      await writeFile(join(store, oid), text);
    }
    await git('add', '--all');
    await git('-c', 'user.name=vieter', '-c', 'user.email=vieter@localhost', 'commit', '--message=Pointers');
    await remotes.fetch(remote, ['lfs', 'fetch', 'origin', 'HEAD'], store, signal).catch((error: unknown) => {
      if (error instanceof TransientError || signal.aborted) throw error;
      const said = messageOf(error).replace(/^.*git said: /, '');
      throw new UserError(
        `${remote.trusted ? "Check that it was pushed, and that the target's login may read it." : PUBLIC_ONLY} git-lfs said: ${said}`,
      );
    });

    for (const { path, oid, size } of pointers) {
      const file = join(checkout.folder, path);
      const { mode } = await lstat(file);
      const object = join(store, '.git/lfs/objects', oid.slice(0, 2), oid.slice(2, 4), oid);
      await (Number(size) === 0 ? writeFile(file, '') : copyFile(object, file));
      await chmod(file, mode);
    }
    await markUnchanged(remotes, checkout.folder, paths, signal);
  } catch (error) {
    if (error instanceof TransientError || signal.aborted) throw error;
    throw lfsError(paths, messageOf(error));
  } finally {
    await removeTree(store);
  }
}

/** The `lfs.url` of the clone's .lfsconfig, unless that is the server which git-lfs would ask anyway. */
async function ownEndpoint(
  remotes: Remotes,
  { folder, remote, tree }: Checkout,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (!tree.hasFile(/^\.lfsconfig$/)) return undefined;
  const args = ['config', '--blob=HEAD:.lfsconfig', '--no-includes', '--default=', '--get', 'lfs.url'];
  const endpoint = (await remotes.local(args, folder, signal)).trim();
  const repositoryOf = (url: string): string => splitLogin(url).url.replace(/(\.git)?(\/info\/lfs)?\/?$/, '');
  return endpoint && repositoryOf(endpoint) !== repositoryOf(remote.url) ? endpoint : undefined;
}

/** A build has no git-lfs, so a `git describe --dirty` there would take the files for edits. */
async function markUnchanged(
  remotes: Remotes,
  folder: string,
  paths: string[],
  signal: AbortSignal,
): Promise<void> {
  const pathsPerCall = 200;
  for (let start = 0; start < paths.length; start += pathsPerCall) {
    const some = paths.slice(start, start + pathsPerCall);
    await remotes.local(['update-index', '--assume-unchanged', '--', ...some], folder, signal);
  }
}

function lfsError([first = '', ...others]: string[], why: string): UserError {
  const files = `${quote(first)}${others.length > 0 ? ` and ${others.length} more` : ''}`;
  return new UserError(`Cannot fetch ${files}, which the recipe keeps in Git LFS. ${why}`);
}
