import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { formatSize, quote } from '../util/text.js';
import { ArchiveError, ArchiveLimitError } from './archive-error.js';
import { decompress } from './decompress.js';
import { readNames, readNeeded } from './elf.js';
import { DEFAULT_LIMITS, type PackageLimits } from './limits.js';
import { listedPath } from './listed-path.js';
import { type PackageInfo, type PkginfoFields, packageInfoOf, parsePkginfo } from './pkginfo.js';
import { readTar, type TarEntry } from './tar-reader.js';

const READ_BYTES = 256 * 1024;
const LARGEST_PKGINFO = 1024 ** 2;
/** Four times Linux's PATH_MAX. */
const LONGEST_PATH = 16 * 1024;
/** The list of paths is sorted in memory. */
const LARGEST_PATH_LIST = 128 * 1024 ** 2;

/** Far more than any real package links against. */
const MOST_SONAMES = 2000;

export interface ScannedPackage {
  info: PackageInfo;
  fields: PkginfoFields;
  /** What follows `.pkg.tar` in its file's name. */
  extension: string;
  /** The lines of its `files` list, as bytes, one character for each. */
  paths: string[];
  /** The sonames that its programs and libraries link against. */
  sonames: string[];
}

/** Reads only as far as `.PKGINFO`. Throws an ArchiveError, which is a UserError, if it is no package. */
export async function readPackageInfo(path: string): Promise<PackageInfo> {
  const { chunks } = await decompress(createReadStream(path));
  let count = 0;
  for await (const entry of readTar(chunks, DEFAULT_LIMITS.unpackedBytes)) {
    checkCount(++count, DEFAULT_LIMITS);
    if (entry.path === '.PKGINFO') return packageInfoOf(await readFields(entry));
  }
  throw noPkginfo();
}

/**
 * Reads and checks the whole package, and throws an ArchiveError at the first problem. It blocks the thread,
 * unless `read` opens a stream.
 */
export async function scanPackage(
  path: string,
  limits: PackageLimits,
  read: (path: string) => AsyncIterable<Buffer> = readChunksBlocking,
): Promise<ScannedPackage> {
  const { chunks, extension } = await decompress(read(path));
  let metadata: Pick<ScannedPackage, 'info' | 'fields'> | undefined;
  const paths = new Set<string>();
  const sonames = new Set<string>();
  const passedNames = new Map<string, number[]>();
  let [count, listBytes] = [0, 0];
  for await (const entry of readTar(chunks, limits.unpackedBytes)) {
    checkCount(++count, limits);
    checkPath(entry.path);
    if (entry.path === '.PKGINFO') {
      // pacman and repo-add would disagree on which of them counts.
      if (metadata) throw new ArchiveError('The package has two .PKGINFO files. Build it with makepkg.');
      const fields = await readFields(entry);
      metadata = { fields, info: packageInfoOf(fields) };
    }
    const listed = listedPath(entry);
    if (listed === undefined) continue;
    paths.add(listed);
    listBytes += listed.length;
    if (listBytes > LARGEST_PATH_LIST) {
      throw new ArchiveLimitError(
        `The paths add up to more than the limit of ${formatSize(LARGEST_PATH_LIST)}.`,
      );
    }
    if (!mayBeElf(entry) || sonames.size + passedNames.size > MOST_SONAMES) continue;
    const needed = await readNeeded(entry);
    if ('offsets' in needed) passedNames.set(entry.path, needed.offsets);
    else for (const name of needed.names) sonames.add(name);
  }
  if (!metadata) throw noPkginfo();

  if (passedNames.size > 0) {
    for await (const entry of readTar((await decompress(read(path))).chunks, limits.unpackedBytes)) {
      for (const name of (await readNames(entry, passedNames.get(entry.path) ?? [])) ?? []) sonames.add(name);
      if (passedNames.delete(entry.path) && passedNames.size === 0) break;
    }
  }
  return { ...metadata, extension, paths: [...paths].sort(), sonames: [...sonames] };
}

const mayBeElf = ({ isFile, isExecutable, path }: TarEntry): boolean =>
  isFile && (isExecutable || path.includes('.so')) && !path.startsWith('usr/lib/debug/');

function checkCount(count: number, limits: PackageLimits): void {
  if (count > limits.paths)
    throw new ArchiveLimitError(`The package has more than the limit of ${limits.paths} paths.`);
}

const spareBuffers: Buffer[] = [];

/**
 * Reads synchronously into one buffer, which is reused for the next file. A read stream would allocate faster
 * than V8 collects, and would wait for the thread pool.
 */
async function* readChunksBlocking(path: string): AsyncGenerator<Buffer> {
  const file = openSync(path, 'r');
  const buffer = spareBuffers.pop() ?? Buffer.allocUnsafe(READ_BYTES);
  try {
    for (let size = readSync(file, buffer); size > 0; size = readSync(file, buffer))
      yield buffer.subarray(0, size);
  } finally {
    closeSync(file);
    spareBuffers.push(buffer);
  }
}

async function readFields(entry: TarEntry): Promise<PkginfoFields> {
  if (!entry.isFile) throw noPkginfo();
  if (entry.size > LARGEST_PKGINFO) {
    throw new ArchiveLimitError(`.PKGINFO is larger than the limit of ${formatSize(LARGEST_PKGINFO)}.`);
  }
  return parsePkginfo(await entry.read());
}

function checkPath(path: string): void {
  if (path.length > LONGEST_PATH) {
    throw new ArchiveLimitError(`A path is longer than the limit of ${formatSize(LONGEST_PATH)}.`);
  }
  if (!/^$|^\/|(^|\/)\.\.(\/|$)/.test(path)) return;
  const shown = quote(Buffer.from(path, 'latin1').toString());
  throw new ArchiveError(
    `The path ${shown} could leave the folder that it is unpacked in. Build the package with makepkg.`,
  );
}

function noPkginfo(): ArchiveError {
  return new ArchiveError(
    'The archive has no .PKGINFO file at its top, so it is not a package. Build it with makepkg.',
  );
}
