import type { PackageHistory } from '../../shared/api/types.js';
import { messageOf } from '../../shared/errors.js';
import { releaseOf } from '../../shared/pacman/release.js';
import type { Assignment } from './assignment.js';
import { type BuiltPackage, collectPackages } from './collect.js';
import type { Workbench } from './container/workbench.js';
import { installDependencies } from './dependencies.js';
import { describeRecipe } from './describe.js';
import { BuildFailure, resultOfFailure } from './failure.js';
import type { BuildResult, KnownRecipe, NamedVersion, Need, Provenance } from './job.js';
import { runMakepkg, startMakepkg } from './makepkg.js';
import { findNeeds, findNeedsOfPublished } from './needs.js';
import { readSourceHeads } from './remote/source-heads.js';
import { chooseVersion, newest } from './version-choice.js';

export interface Compiled {
  /** As it will stand once `packages` are on the server. */
  result: BuildResult;
  packages: BuiltPackage[];
}

/** Builds the recipe that is in the container, unless the server has its version. Throws on failure. */
export async function compile(
  bench: Workbench,
  assignment: Assignment,
  recipe: KnownRecipe,
): Promise<Compiled> {
  const { job, log, farm, remotes, clock } = assignment;
  const { commit, fingerprint } = recipe;
  let { info } = recipe;
  if (info.packages.length === 0 || (job.anyHome && info.packages.every(({ any }) => any))) {
    const provenance = {
      commit,
      fingerprint,
      packages: [],
      heads: [],
      unwatched: false,
      needs: [],
      leftToHome: info.packages.length > 0,
    };
    const why =
      info.packages.length === 0
        ? `The recipe is for ${info.archs.join(', ')}, not ${job.arch}.`
        : `Its packages suit any architecture, and the ${job.anyHome} job builds them.`;
    return skipped(why, info.version, provenance);
  }

  const names = info.packages.map(({ name }) => name);
  const histories = await farm.histories(job.target.repo, names, bench.signal);
  refuseForeignNames(assignment, histories);
  const origin = { commit, fingerprint, ...(await readSourceHeads(remotes, info, bench.signal)) };
  const install = (): Promise<Map<string, string>> =>
    installDependencies(bench, assignment, [...info.buildDepends, ...info.checkDepends]);

  // pkgver() runs after prepare(), which may need the dependencies.
  let farmRepos = info.dynamicVersion ? await install() : undefined;
  const paused = info.dynamicVersion ? await startMakepkg(bench, assignment, info) : undefined;
  if (paused) info = { ...info, version: (await describeRecipe(bench, job.arch, clock)).version };

  const choice = chooseVersion(info, histories, job);
  if ('skip' in choice) {
    await paused?.stop();
    const packages = histories
      .filter(({ version }) => version)
      .map(({ name, version }) => ({ name, version }));
    const needs = await needsOfSkipped(bench, assignment, packages, farmRepos);
    const message = `${choice.skip} To build it anyway: vieter targets build ${job.target.id} --remote --force`;
    return skipped(message, newest(packages.map(({ version }) => version)) ?? info.version, {
      ...origin,
      packages,
      needs,
    });
  }

  if (choice.build !== info.version) log.note(`Raising the release: ${info.version} becomes ${choice.build}`);
  farmRepos ??= await install();
  const version = choice.build;
  await (paused?.build(version === info.version ? '' : releaseOf(version)) ??
    runMakepkg(bench, assignment, info, version));
  const [needs, packages] = await Promise.all([
    findNeeds(bench, farmRepos),
    collectPackages(bench, assignment, info),
  ]);

  const odd = packages.find((built) => built.version !== version);
  if (odd) {
    throw new BuildFailure(
      'failed',
      `${odd.name} came out as ${odd.version}, not ${version}. Check how the PKGBUILD sets its version.`,
    );
  }

  const declared = names.map((name) => ({ name, version }));
  const message = `${packages.map(({ name }) => name).join(', ')} in ${job.target.repo}`;
  const provenance = { ...origin, packages: declared, needs };
  return { result: { outcome: 'published', message, exitCode: 0, version, provenance }, packages };
}

function skipped(message: string, version: string, provenance: Provenance): Compiled {
  return { result: { outcome: 'skipped', message, exitCode: 0, version, provenance }, packages: [] };
}

/** The server would refuse them too, but only after the compile. */
function refuseForeignNames({ job }: Assignment, histories: PackageHistory[]): void {
  for (const { name, owner } of histories) {
    const foreign = owner !== 0 && owner !== job.target.id;
    if (!foreign && !job.foreignNames.includes(name)) continue;
    throw new BuildFailure(
      'failed',
      `The package ${name} in ${job.target.repo} belongs to ${foreign ? `target ${owner}` : 'another target'}. Remove one of the two targets, or move it to another repo.`,
    );
  }
}

async function needsOfSkipped(
  bench: Workbench,
  assignment: Assignment,
  packages: NamedVersion[],
  installed: Map<string, string> | undefined,
): Promise<Need[] | undefined> {
  const { job, log } = assignment;
  const known = (found: NamedVersion): boolean =>
    job.previous.some(({ name, version }) => name === found.name && version === found.version);
  if (packages.every(known)) return undefined;
  try {
    return await findNeedsOfPublished(
      bench,
      assignment,
      packages.map(({ name }) => name),
      installed,
    );
  } catch (error) {
    if (bench.signal.aborted || resultOfFailure(error).retryAfter !== undefined) throw error;
    log.note(`Library bumps go unnoticed until this target's next build. ${messageOf(error)}`);
    return [];
  }
}
