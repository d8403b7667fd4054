import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { UserError } from '../../shared/errors.js';
import { filesProblem, type RecipeFiles } from '../../shared/review/recipe-files.js';
import { splitLogin } from '../../shared/util/url.js';
import { fetchLinkedContent } from './fetch-recipe.js';
import { isLfsPointer } from './lfs.js';
import { RecipeTree } from './recipe-tree.js';
import type { Remotes } from './remotes.js';

/**
 * Puts exactly these files into the new `folder`, and fetches the submodules and Git LFS files that they name
 * by hash. The recipe's own history and the rest of its repository at `url` are left out.
 */
export async function writeRecipe(
  remotes: Remotes,
  url: string,
  files: RecipeFiles,
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  const problem = filesProblem(files);
  if (problem) throw new UserError(problem);
  await mkdir(folder, { recursive: true });
  for (const { path, mode, content } of files) {
    const file = join(folder, path);
    await mkdir(mode === '160000' ? file : dirname(file), { recursive: true });
    if (mode === '120000') await symlink(content, file);
    else if (mode !== '160000')
      await writeFile(file, content, { flag: 'wx', mode: mode === '100755' ? 0o755 : 0o644 });
  }

  const submodules = files.filter(({ mode }) => mode === '160000');
  if (submodules.length === 0 && !files.some(({ content }) => isLfsPointer(content))) return;
  // git fetches both kinds only for a commit.
  const git = (...args: string[]): Promise<string> => remotes.local(args, folder, signal);
  await git('init', '--quiet');
  await git('remote', 'add', '--', 'origin', splitLogin(url).url);
  await git('add', '--all', '--force');
  for (const { path, content } of submodules)
    await git('update-index', '--add', '--cacheinfo', `160000,${content},${path}`);
  await git('-c', 'user.name=vieter', '-c', 'user.email=vieter@localhost', 'commit', '--message=Approved');
  const tree = await RecipeTree.read(remotes, folder, signal);
  await fetchLinkedContent(
    remotes,
    { folder, remote: { url, trusted: true }, tree },
    await tree.recipeAt(''),
    signal,
  );
}
