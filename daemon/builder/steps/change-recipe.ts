import { appendFile, copyFile, lstat, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { decodePatch } from '../../../shared/api/decode-patch.js';
import { filesOf, type TargetFile } from '../../../shared/api/target-field.js';
import { filesOfTarget } from '../../../shared/api/target-fields.js';
import { saveTargetFile, type TargetFileReader } from '../../../shared/api/target-files.js';
import { decodeText } from '../../../shared/config/decode.js';
import { messageOf } from '../../../shared/errors.js';
import { removeTree } from '../../../shared/util/files.js';
import type { Remotes } from '../../git/remotes.js';
import { BuildFailure } from '../failure.js';
import type { JobTarget } from '../job.js';
import { noPkgbuild } from './describe-recipe.js';

export interface RecipeChange {
  target: JobTarget;
  /** The top folder of the fetched recipe, in the scratch space of `remotes`. */
  folder: string;
  remotes: Remotes;
  readFile: TargetFileReader;
  signal: AbortSignal;
  note(text: string): void;
}

/**
 * Applies the target's patches, adds its files, and appends its lines, in that order. Nothing of the recipe
 * runs. Its links may lead anywhere on this machine, so none is written through, or read outside the recipe.
 */
export async function changeRecipe(change: RecipeChange): Promise<void> {
  const { target, readFile: read, note } = change;
  if (filesOfTarget(target).length === 0) return;
  const top = await realpath(change.folder);
  const folder = await resolveInside(top, join(top, target.path));
  const pkgbuild = join(folder, 'PKGBUILD');
  await replaceLinkWithCopy(top, pkgbuild);

  for (const patch of filesOf(target.patch)) {
    note(`Applying the target's patch ${patch.name}`);
    await applyPatch(change, patch, relative(top, folder));
  }
  for (const file of filesOf(target.file)) {
    note(`Adding the target's file ${file.name}`);
    await removeTree(join(folder, file.name));
    await saveTargetFile(read, file, join(folder, file.name));
  }
  for (const lines of filesOf(target.append)) {
    note(`Appending ${lines.name} to the PKGBUILD`);
    // A patch may have made the PKGBUILD a link.
    await replaceLinkWithCopy(top, pkgbuild);
    await appendFile(pkgbuild, `\n${decodeText(await buffer(read(lines))).replace(/\n?$/, '\n')}`);
  }
}

async function resolveInside(top: string, path: string): Promise<string> {
  const real = await realpath(path).catch(() => undefined);
  const parts = real ? relative(top, real).toLowerCase().split('/') : [];
  if (!real || parts.includes('..') || parts.includes('.git')) throw noPkgbuild();
  return real;
}

async function replaceLinkWithCopy(top: string, path: string): Promise<void> {
  const real = await resolveInside(top, path);
  if (!(await lstat(real)).isFile()) throw noPkgbuild();
  if (real === path) return;
  await rm(path);
  await copyFile(real, path);
}

/** git refuses a patch that leaves the folder, touches `.git`, or writes beyond a link. */
async function applyPatch(change: RecipeChange, patch: TargetFile, subfolder: string): Promise<void> {
  const { target, folder, remotes, signal } = change;
  const scratch = await mkdtemp(join(remotes.scratch, 'patch-'));
  try {
    const path = join(scratch, 'patch');
    const diff = decodePatch(await buffer(change.readFile(patch)));
    await writeFile(path, diff, 'latin1');
    // One line of context on each side is what GNU patch asks for, so a new pkgver nearby does no harm.
    const options = ['-C1', '--unidiff-zero', '--whitespace=nowarn'];
    options.push(...stripOption(diff, subfolder));
    if (subfolder) options.push(`--directory=${subfolder}`);
    await remotes.local(['apply', ...options, '--', path], folder, signal).catch((error: unknown) => {
      if (signal.aborted) throw error;
      const said = messageOf(error)
        .replace(/^.*git said: /, '')
        .replaceAll('error: ', '');
      const fix = target.id
        ? `Make it anew from \`vieter targets checkout ${target.id} DIR --upstream\`, or remove it with \`vieter targets edit ${target.id} --unset patch=${patch.name}\`.`
        : "Make it with `git diff` in the recipe's folder.";
      throw new BuildFailure(
        'failed',
        `The patch ${patch.name} does not apply to the recipe. ${fix} git said: ${said}`,
      );
    });
  } finally {
    await removeTree(scratch);
  }
}

/** A diff that was made in a repository of many recipes names the recipe's folder too. */
function stripOption(diff: string, subfolder: string): string[] {
  const paths = [...diff.matchAll(/^\+\+\+ "?(?!\/dev\/null)(.*)$/gm)].map(([, path = '']) => path);
  const prefix = /^diff --git (\S+) \1$/m.test(diff) ? 0 : 1;
  const namesFolder = (path: string): boolean =>
    path.split('/').slice(prefix).join('/').startsWith(`${subfolder}/`);
  if (subfolder && paths.length > 0 && paths.every(namesFolder))
    return [`-p${prefix + subfolder.split('/').length}`];
  // With no option, git also reads what `diff -u PKGBUILD.orig PKGBUILD` prints.
  return prefix === 0 ? ['-p0'] : [];
}
