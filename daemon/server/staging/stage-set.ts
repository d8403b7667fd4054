import type { SetContents } from '../../../shared/api/staging.js';
import type { PublishedPackage, RepoArch, Target } from '../../../shared/api/types.js';
import { HttpError } from '../http/http-error.js';
import type { Changes } from '../repository/changes.js';
import { conflict, filenameWasUsed, ownedByOther } from '../repository/conflict.js';
import type { PackageFile, PublishedFiles } from '../repository/published-files.js';
import type { SetName, SetUpload } from './set-uploads.js';
import type { Build, StagedBuilds } from './staged-builds.js';

export interface Commit extends SetName, SetContents {
  target: Target | undefined;
  /** Whether a version that a rollback withdrew may be published again. */
  force: boolean;
}

interface Tables {
  changes: Changes;
  files: PublishedFiles;
  builds: StagedBuilds;
}

export interface Staged {
  /** The id of the set's build in each architecture. */
  ids: number[];
  packages: PublishedPackage[];
  warnings: string[];
}

/** Makes one staged build of a set for each of its architectures. It must run in a transaction. */
export function stageSet(commit: Commit, uploads: SetUpload[], now: number, tables: Tables): Staged {
  const { changes, builds } = tables;
  const { repo, target, target_id, set_name, outputs } = commit;
  const placed = uploads.map((upload) => ({ upload, archs: archsOf(upload, commit, uploads, changes) }));
  const archs = new Set(placed.flatMap((one) => one.archs));
  for (const { upload, archs } of target ? placed : []) {
    const refusal = changes.refusalOf(repo, upload, archs, { targetId: target_id, force: commit.force });
    if (refusal) throw refusal;
    if (commit.force || !archs.some((arch) => builds.wasDropped({ repo, arch }, upload))) continue;
    throw conflict(
      'withdrawn',
      `${upload.name} ${upload.version} was dropped from staging. Force the build to stage it again.`,
    );
  }

  const earlier = builds.list();
  const staged: Staged = { ids: [], packages: [], warnings: [] };
  for (const arch of new Set([...archs, ...archsWithNoOtherBuild(commit, changes)])) {
    const repoArch = { repo, arch };
    const wanted = placed.filter((one) => one.archs.includes(arch)).map(({ upload }) => upload);
    refuseTwins(wanted, arch);
    const files = wanted.map((upload) => (target ? firstUpload(repoArch, upload, tables.files) : upload));
    for (const { name, version } of files.filter((file, index) => file.sha256 !== wanted[index]?.sha256))
      staged.warnings.push(`The server keeps the ${name} ${version} that it had already`);
    const removes =
      target && outputs ? changes.leftovers(target, repoArch, outputs, arch !== commit.arch) : [];
    if (files.length + removes.length === 0) continue;

    changes.ensureDatabase(repoArch);
    for (const rival of rivalsOf(repoArch, files, commit, earlier)) builds.drop(rival.id);
    const against = counterparts(commit.against ?? [], arch, earlier);
    const { verify = true, seen = [] } = commit;
    const build = { ...repoArch, target_id, set_name, files, removes, verify, against, seen, since: now };
    staged.ids.push(builds.put(build));
  }

  // The target's last build may have gone to other architectures than this one, which may have no packages at all.
  const last = earlier.find((build) => target && build.target_id === target_id && build.arch === commit.arch);
  for (const { id, ...build } of earlier) {
    if (build.target_id === last?.target_id && build.set_name === last.set_name && !staged.ids.includes(id))
      builds.drop(id);
  }
  staged.packages = placed.map(({ upload: { name, version }, archs }) => ({ name, version, archs }));
  return staged;
}

/** The build's own architecture, and those of the repo that its target is not built for. */
function archsWithNoOtherBuild({ repo, target, arch }: Commit, changes: Changes): string[] {
  return target && arch ? [arch, ...changes.foreignArchs(target, repo)] : [];
}

/** An `any` package that comes with native ones is left to each architecture's own build, which it may pin. */
function archsOf(upload: SetUpload, commit: Commit, all: SetUpload[], changes: Changes): string[] {
  const archs = changes.archsFor(commit.repo, upload.arch);
  if (upload.arch !== 'any') return archs;
  const native = all.map(({ arch }) => arch).filter((arch) => arch !== 'any');
  if (commit.target && native.length > 0) return archsWithNoOtherBuild(commit, changes);
  return [...new Set([...archs, ...native])];
}

function refuseTwins(files: PackageFile[], arch: string): void {
  const twin = files.find((file) => files.some((other) => other !== file && other.name === file.name));
  if (twin) throw new HttpError(400, `The set has two files of ${twin.name} for ${arch}. Leave one out.`);
}

/**
 * A file name keeps the bytes that it was first published with, since clients may have cached those. So the
 * stored file stands in for a second upload, such as another architecture's build of an `any` package.
 */
export function firstUpload({ repo, arch }: RepoArch, file: PackageFile, files: PublishedFiles): PackageFile {
  const namesakes = files.named(repo, file.name).filter(({ filename }) => filename === file.filename);
  const here = namesakes.find((old) => old.arch === arch);
  const first = here ?? namesakes.find(({ state }) => state !== 'gone');
  if (here && here.state !== 'current' && here.sha256 !== file.sha256) throw filenameWasUsed(repo, file);
  return { name: file.name, version: file.version, filename: file.filename, sha256: (first ?? file).sha256 };
}

/** The other staged builds with one of these names, which this set replaces. Two targets can't share a name. */
function rivalsOf(
  { repo, arch }: RepoArch,
  files: PackageFile[],
  { target_id }: Commit,
  all: Build[],
): Build[] {
  return all.filter((build) => {
    const shared = build.files.find(({ name }) => files.some((file) => file.name === name));
    if (!shared || build.repo !== repo || build.arch !== arch) return false;
    if (!target_id || !build.target_id) return true;
    if (build.target_id !== target_id) throw ownedByOther(repo, shared.name, build.target_id);
    return false;
  });
}

/** The builds in `arch` that came from the same sets as those with these ids. */
function counterparts(ids: number[], arch: string, all: Build[]): number[] {
  const isSameSet = (a: Build, b: Build): boolean => a.set_name === b.set_name && a.target_id === b.target_id;
  const named = all.filter(({ id }) => ids.includes(id));
  return all
    .filter((build) => build.arch === arch && named.some((one) => isSameSet(one, build)))
    .map(({ id }) => id);
}
