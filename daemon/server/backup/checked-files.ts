import { rename, rm } from 'node:fs/promises';
import { codeOf } from '../../../shared/errors.js';
import { hashOfFile, writeHashed } from '../../../shared/util/hash.js';

export interface FileProblem {
  /** What the file is, for a person. */
  file: string;
  /** Such as `missing` or `damaged`. */
  problem: string;
  path: string;
}

/** The ending of a file that is still being written. */
export const PARTIAL = '.part';

const problemOfError = (error: unknown): string =>
  codeOf(error) === 'ENOENT' ? 'missing' : `unreadable (${codeOf(error)})`;

/** What is wrong with a file, if anything. With an empty `sha256`, it only has to be readable. */
export async function checksumProblem(path: string, sha256: string): Promise<string | undefined> {
  try {
    return ['', await hashOfFile(path)].includes(sha256) ? undefined : 'damaged';
  } catch (error) {
    return problemOfError(error);
  }
}

/** Writes `content` to `path` only if it has the checksum, and says whether it had. The caller syncs the folder. */
export async function saveChecked(
  content: AsyncIterable<Buffer>,
  path: string,
  sha256: string,
  mode: number,
): Promise<boolean> {
  try {
    const isIntact = (await writeHashed(content, path + PARTIAL, mode)) === sha256;
    if (isIntact) await rename(path + PARTIAL, path);
    return isIntact;
  } finally {
    await rm(path + PARTIAL, { force: true });
  }
}
