import { formatSize } from '../util/text.js';
import { ArchiveError, ArchiveLimitError } from './archive-error.js';
import { decompress } from './decompress.js';
import { readTar } from './tar-reader.js';

export interface DatabasePackage {
  name: string;
  base: string;
  version: string;
  filename: string;
  depends: string[];
  provides: string[];
  conflicts: string[];
  replaces: string[];
  /** As the database lists them: no leading slash, and a trailing one for a folder. Empty for a `.db`. */
  files: string[];
}

/** These far exceed a whole distribution's `.files`, and the longest file list that a package may have. */
const LARGEST_DATABASE = 16 * 1024 ** 3;
const LARGEST_ENTRY = 160 * 1024 ** 2;

/**
 * Reads a `.db` or `.files`, holding one package at a time. Throws an ArchiveError if it is not whole.
 * `wantsFiles` saves the time of reading the other packages' file lists.
 */
export async function* readDatabase(
  source: AsyncIterable<Buffer>,
  wantsFiles: (name: string) => boolean = () => true,
): AsyncGenerator<DatabasePackage> {
  const { chunks } = await decompress(source);
  let folder: string | undefined;
  let sections = new Map<string, string[]>();
  for await (const entry of readTar(chunks, LARGEST_DATABASE)) {
    // Old databases keep dependencies in a file of their own.
    const [, owner] = /([^/]+)\/(?:desc|depends|files)$/.exec(entry.path) ?? [];
    if (!entry.isFile || owner === undefined) continue;
    if (entry.size > LARGEST_ENTRY) {
      throw new ArchiveLimitError(
        `A database entry is larger than the limit of ${formatSize(LARGEST_ENTRY)}.`,
      );
    }
    if (folder !== undefined && owner !== folder) {
      yield packageOf(sections);
      sections = new Map();
    }
    folder = owner;
    if (entry.path.endsWith('/files') && !wantsFiles(owner.replace(/-[^-]*-[^-]*$/, ''))) continue;
    addSections((await entry.read()).toString(), sections);
  }
  if (folder !== undefined) yield packageOf(sections);
}

/** Reads the text of one package's `desc`. */
export function readDesc(text: string): DatabasePackage {
  const sections = new Map<string, string[]>();
  addSections(text, sections);
  return packageOf(sections);
}

function addSections(text: string, sections: Map<string, string[]>): void {
  let values: string[] | undefined;
  for (const line of text.split('\n')) {
    if (line === '') values = undefined;
    else if (values) values.push(line);
    else if (/^%.+%$/.test(line)) {
      values = [];
      sections.set(line.slice(1, -1), values);
    }
  }
}

function packageOf(sections: Map<string, string[]>): DatabasePackage {
  const all = (name: string): string[] => sections.get(name) ?? [];
  const [[name], [version], [filename = '']] = [all('NAME'), all('VERSION'), all('FILENAME')];
  if (!name || !version)
    throw new ArchiveError('This is not a pacman database: an entry has no name or version.');
  return {
    ...{ name, base: all('BASE')[0] ?? name, version, filename, files: all('FILES') },
    ...{
      depends: all('DEPENDS'),
      provides: all('PROVIDES'),
      conflicts: all('CONFLICTS'),
      replaces: all('REPLACES'),
    },
  };
}

/** The values of one `desc`, by the name of their section. */
export function readSections(text: string): Map<string, string[]> {
  const sections = new Map<string, string[]>();
  addSections(text, sections);
  return sections;
}
