import { cp, lstat, mkdir, readdir } from 'node:fs/promises';
import { basename, join, posix } from 'node:path';
import { simpleGit } from 'simple-git';

/**
 * Copies the files that `git add --all` would add. Ignored files are left out, since they are often large or
 * secret, and so is `.git`, whose config may hold a token. Links are not followed.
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

/** Lists the files that git does not ignore, or none if the folder is not in a repository. */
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
