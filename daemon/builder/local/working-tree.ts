import { cp, lstat, mkdir, readdir } from 'node:fs/promises';
import { basename, join, posix } from 'node:path';
import { simpleGit } from 'simple-git';

/**
 * Copies a working tree as a clone of it would be after `git add --all`: without what git ignores, which
 * is often large or secret, and without `.git`, whose config may hold a token. Links are not followed.
 */
export async function copyWorkingTree(
  source: string,
  recipePath: string,
  destination: string,
): Promise<void> {
  await mkdir(destination);
  const listed = await listedByGit(source);
  const names = listed.includes(posix.join(recipePath, 'PKGBUILD')) ? listed : await readdir(source);
  for (const name of new Set(names)) {
    const path = join(source, name);
    // git lists files that were deleted and not yet committed.
    if (!(await lstat(path).catch(() => undefined))) continue;
    await cp(path, join(destination, name), {
      recursive: true,
      verbatimSymlinks: true,
      filter: (file) => basename(file) !== '.git',
    });
  }
}

/** Empty outside a repository. */
async function listedByGit(folder: string): Promise<string[]> {
  // The folder's own config could name a program for git to run.
  const git = simpleGit({
    baseDir: folder,
    config: ['core.fsmonitor=false'],
    allowConfig: ['core.fsmonitor'],
  });
  const listing = await git
    .raw(['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
    .catch(() => '');
  return listing.split('\0').filter(Boolean);
}
