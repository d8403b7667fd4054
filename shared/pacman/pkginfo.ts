import { archProblem, packageNameProblem } from '../names.js';
import { formatSize, quote } from '../util/text.js';
import { ArchiveError, ArchiveLimitError } from './archive-error.js';

/** Every value of each key, in order. Values are latin1 strings of the raw bytes, which may not be UTF-8. */
export type PkginfoFields = Map<string, string[]>;

export interface PackageInfo {
  name: string;
  /** `pkgbase`, or the name if there is none. */
  base: string;
  /** `[epoch:]pkgver-pkgrel` */
  version: string;
  arch: string;
  description: string;
  depends: string[];
  provides: string[];
  conflicts: string[];
  replaces: string[];
}

/** pacman gives up on a whole database that has a line of 512 KiB. */
const LONGEST_LINE = 128 * 1024;
/** The name and version must fit in a URL. File systems allow less than a tenth of this anyway. */
const LONGEST_IDENTITY = 4000;

/** What `[[:space:]]` matches in a UTF-8 locale, as bytes. */
const WHITE_SPACE =
  /(?:[ \t\v\f\r]|\xe1\x9a\x80|\xe2\x80[\x80-\x86\x88-\x8a\xa8\xa9]|\xe2\x81\x9f|\xe3\x80\x80)+/g;

/** Splits lines as repo-add's `read` does, so that the database says what repo-add's would. */
export function parsePkginfo(content: Buffer): PkginfoFields {
  const fields: PkginfoFields = new Map();
  for (const line of content.toString('latin1').replaceAll('\0', '').split('\n')) {
    if (line.length > LONGEST_LINE) {
      throw new ArchiveLimitError(
        `A line of .PKGINFO is longer than the limit of ${formatSize(LONGEST_LINE)}.`,
      );
    }
    const trimmed = line.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
    const [start = '', key = ''] = /^([^ =]*) *=? */.exec(trimmed) ?? [];
    if (key === '' || key.startsWith('#')) continue;
    // The shell's `read` drops a trailing `=` after a single word, as a separator.
    const value = trimmed.slice(start.length).replace(/^([^ =]*) *=$/, '$1');
    if (!fields.has(key)) fields.set(key, []);
    fields.get(key)?.push(value.replace(WHITE_SPACE, ' '));
  }
  return fields;
}

/** Decodes a string that has one character for each byte. */
export const asText = (bytes: string): string =>
  /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;

/** The fields that say which package this is, checked so that they are safe in a path or a URL. */
export function packageInfoOf(fields: PkginfoFields): PackageInfo {
  const all = (key: string): string[] => (fields.get(key) ?? []).map(asText);
  const required = (key: string): string => {
    const value = all(key).at(-1);
    if (value) return value;
    throw new ArchiveError(`The package's .PKGINFO has no ${key}. Build it with makepkg.`);
  };
  const [name, version, arch] = [required('pkgname'), required('pkgver'), required('arch')];
  const problem = packageNameProblem(name) ?? versionProblem(version) ?? archProblem(arch);
  if (problem) throw new ArchiveError(problem);
  if (name.length + version.length > LONGEST_IDENTITY) {
    throw new ArchiveLimitError(
      `The name and version are longer than the limit of ${LONGEST_IDENTITY} characters.`,
    );
  }
  return {
    name,
    base: all('pkgbase').at(-1) || name,
    version,
    arch,
    description: all('pkgdesc').at(-1) ?? '',
    depends: all('depend'),
    provides: all('provides'),
    conflicts: all('conflict'),
    replaces: all('replaces'),
  };
}

function versionProblem(version: string): string | undefined {
  if (/^[!-~]+$/.test(version) && /^(\d+:)?[^/:-]+-[^/:-]+$/.test(version)) return undefined;
  return `The version ${quote(version)} is not allowed. Use [epoch:]pkgver-pkgrel, in ASCII, with no slash or space.`;
}
