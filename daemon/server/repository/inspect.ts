import { type DatabaseEntry, makeDatabaseEntry } from '../../../shared/pacman/database-writer.js';
import type { PackageLimits } from '../../../shared/pacman/limits.js';
import { scanPackage } from '../../../shared/pacman/package-file.js';
import type { PackageInfo } from '../../../shared/pacman/pkginfo.js';
import type { ReceivedFile } from './archive-store.js';

export interface Inspection {
  info: PackageInfo;
  entry: DatabaseEntry;
}

/** Unpacks and checks a whole upload. It keeps a thread busy, so the server calls it through an Inspector. */
export async function inspect(upload: ReceivedFile, limits: PackageLimits): Promise<Inspection> {
  const scanned = await scanPackage(upload.path, limits);
  return { info: scanned.info, entry: await makeDatabaseEntry(scanned, upload) };
}
