import { type DatabaseEntry, makeDatabaseEntry } from '../../../shared/pacman/database-writer.js';
import type { PackageLimits } from '../../../shared/pacman/limits.js';
import { scanPackage } from '../../../shared/pacman/package-file.js';
import { asText, type PackageInfo } from '../../../shared/pacman/pkginfo.js';
import { factsOf } from '../../../shared/verify/facts.js';
import { hashPaths } from '../../../shared/verify/path-hashes.js';

/** An upload in pkg_dir that is not yet part of any repo. */
export interface ReceivedFile {
  path: string;
  size: number;
  sha256: string;
}

/** A row of `package_facts`. */
export interface StoredFacts {
  sha256: string;
  /** `PackageFacts`, as JSON. */
  facts: string;
  path_hashes: Uint8Array;
}

export interface Inspection {
  info: PackageInfo;
  entry: DatabaseEntry;
  facts: StoredFacts;
}

/** Unpacks and checks a whole upload. */
export async function inspect(task: { upload: ReceivedFile; limits: PackageLimits }): Promise<Inspection> {
  const { upload, limits } = task;
  const scanned = await scanPackage(upload.path, limits);
  const paths = scanned.paths.map(asText);
  const facts = JSON.stringify(factsOf(scanned.info, paths, scanned.sonames));
  return {
    info: scanned.info,
    entry: await makeDatabaseEntry(scanned, upload),
    facts: { sha256: upload.sha256, facts, path_hashes: hashPaths(paths) },
  };
}
