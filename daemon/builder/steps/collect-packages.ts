import { createWriteStream } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { extract } from 'tar-stream';
import { messageOf, UserError } from '../../../shared/errors.js';
import { readPackageInfo } from '../../../shared/pacman/package-file.js';
import { formatSize } from '../../../shared/util/text.js';
import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { NamedVersion, RecipeInfo } from '../job.js';

/** How many files the output folder may hold besides the recipe's packages. */
const SPARE_ENTRIES = 100;

export interface BuiltPackage extends NamedVersion {
  arch: string;
  /** The archive's name in the build's `packages` folder. We choose it, since the container's names are not trusted. */
  file: string;
  /** The archive's ending, such as `.pkg.tar.zst`. */
  extension: string;
}

export const debugNames = (info: RecipeInfo): string[] => [
  ...new Set([info.base, ...info.packages.map(({ name }) => name)].map((name) => `${name}-debug`)),
];

/**
 * Takes the packages out of the container into `packages/` in the build's folder. Only what the recipe
 * declared is kept, judged by each file's own .PKGINFO. `info` has the version that they must have.
 */
export async function collectPackages(
  container: BuildContainer,
  build: BuildContext,
  info: RecipeInfo,
): Promise<BuiltPackage[]> {
  const { job, log } = build;
  const folder = join(build.folder, 'packages');
  const declared = info.packages.map(({ name }) => name);
  const allowed = new Set([...declared, ...debugNames(info)]);
  const kept = new Map<string, BuiltPackage>();

  for (const { file, original } of await copyOutput(container, build, folder, allowed.size + SPARE_ENTRIES)) {
    try {
      const { name, version, arch } = await readPackageInfo(join(folder, file));
      if (!allowed.has(name)) throw new UserError(`the recipe does not declare the package ${name}`);
      if (kept.has(name)) throw new UserError(`it is a second package named ${name}`);
      if (arch !== job.arch && arch !== 'any')
        throw new UserError(`it is for ${arch}, not ${job.arch}; check arch and base_image`);
      kept.set(name, {
        name,
        version,
        arch,
        file,
        extension: /\.pkg\.tar(\.\w+)?$/.exec(original)?.[0] ?? '.pkg.tar',
      });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      log.note(`Not publishing ${original}: ${messageOf(error)}`);
      await rm(join(folder, file));
    }
  }

  const missing = declared.filter((name) => !kept.has(name));
  if (missing.length > 0)
    throw new BuildFailure(
      'failed',
      `makepkg made no usable package for ${missing.join(', ')}. The build's log says why.`,
    );
  const odd = [...kept.values()].find(({ version }) => version !== info.version);
  if (odd) {
    throw new BuildFailure(
      'failed',
      `${odd.name} came out as ${odd.version}, not ${info.version}. Check how the PKGBUILD sets its version.`,
    );
  }
  return [...kept.values()];
}

/** Saves each regular file at the top of /build/out, with a number as its name. */
async function copyOutput(
  container: BuildContainer,
  { job, log }: BuildContext,
  folder: string,
  mostEntries: number,
): Promise<{ file: string; original: string }[]> {
  await mkdir(folder, { recursive: true });
  const files: { file: string; original: string }[] = [];
  const archive = extract();
  const feeding = pipeline(await container.copyOut('/build/out'), archive);
  // The loop below gets the same error.
  feeding.catch(() => {});

  let size = 0;
  let entries = 0;
  for await (const entry of archive) {
    const { name, type } = entry.header;
    size += entry.header.size ?? 0;
    if (size > job.limits.outputBytes) {
      throw new BuildFailure(
        'failed',
        `The build's output is over ${formatSize(job.limits.outputBytes)}. Raise build_output_size if that is right.`,
      );
    }
    if (++entries > mostEntries)
      throw new BuildFailure(
        'failed',
        'The build left too many files beside its packages. Check the PKGBUILD.',
      );

    const original = /^out\/([^/]+)$/.exec(name)?.[1];
    if (type === 'file' && original) {
      const file = String(files.length);
      await pipeline(entry, createWriteStream(join(folder, file), { flush: true }));
      files.push({ file, original });
    } else {
      if (type !== 'directory') log.note(`Not publishing ${name}: not a regular file in the output folder`);
      entry.resume();
    }
  }
  await feeding;
  return files;
}
