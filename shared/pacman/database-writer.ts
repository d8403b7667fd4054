import { gzipSync } from 'node:zlib';
import { pack } from 'tar-stream';
import { ArchiveError } from './archive-error.js';
import type { ScannedPackage } from './package-file.js';

// A database is a gzipped tar archive with a folder for each package. gzip members can be concatenated, so
// each package is compressed once, and a database is those members followed by DATABASE_END.

export interface DatabaseEntry {
  filename: string;
  desc: Buffer;
  /** The package's part of a `.db`, and of a `.files`. */
  dbMember: Buffer;
  filesMember: Buffer;
}

const TAR_END_BYTES = 1024;

/** Tar's end mark, gzipped. It is a constant, so that a database's bytes don't depend on zlib's version. */
export const DATABASE_END: Buffer = Buffer.from(
  '1f8b080000000000000363601805a360148c5400002eafb5ef00040000',
  'hex',
);

/** pacman does not encode a file's name in a URL, so a `#` in it would start a fragment. */
export const fetchableName = (filename: string): string => filename.replaceAll('#', '_23');

export async function makeDatabaseEntry(
  { info, fields, extension, paths }: ScannedPackage,
  file: { size: number; sha256: string },
): Promise<DatabaseEntry> {
  const folder = `${info.name}-${info.version}`;
  const filename = fetchableName(`${folder}-${info.arch}.pkg.tar${extension}`);
  const all = (key: string): string[] => fields.get(key) ?? [];
  const last = (key: string): string[] => all(key).slice(-1);
  // In repo-add's order.
  const desc = formatSections({
    FILENAME: [filename],
    NAME: last('pkgname'),
    BASE: last('pkgbase'),
    VERSION: last('pkgver'),
    DESC: last('pkgdesc'),
    GROUPS: all('group'),
    CSIZE: [String(file.size)],
    ISIZE: last('size'),
    SHA256SUM: [file.sha256],
    URL: last('url'),
    LICENSE: all('license'),
    ARCH: last('arch'),
    BUILDDATE: last('builddate'),
    PACKAGER: last('packager'),
    REPLACES: all('replaces'),
    CONFLICTS: all('conflict'),
    PROVIDES: all('provides'),
    DEPENDS: all('depend'),
    OPTDEPENDS: all('optdepend'),
    MAKEDEPENDS: all('makedepend'),
    CHECKDEPENDS: all('checkdepend'),
  });
  const files = Buffer.from(['%FILES%', ...paths, ''].join('\n'), 'latin1');
  return {
    filename,
    desc,
    dbMember: await makeMember(folder, { desc }),
    filesMember: await makeMember(folder, { desc, files }),
  };
}

function formatSections(sections: Record<string, string[]>): Buffer {
  let text = '';
  for (const [name, values] of Object.entries(sections)) {
    if (!values[0]) continue;
    // An empty line ends a section, so a crafted value after one could inject a section of its own.
    if (values.some((value, at) => values[at - 1] === '' && /^%.*%$/s.test(value))) {
      throw new ArchiveError(`A value for ${name} in .PKGINFO looks like a database's heading. Remove it.`);
    }
    text += `%${name}%\n${values.join('\n')}\n\n`;
  }
  return Buffer.from(text, 'latin1');
}

async function makeMember(folder: string, files: Record<string, Buffer>): Promise<Buffer> {
  const archive = pack();
  const mtime = new Date(0);
  archive.entry({ name: `${folder}/`, type: 'directory', mtime });
  for (const [name, content] of Object.entries(files))
    archive.entry({ name: `${folder}/${name}`, mtime }, content);
  archive.finalize();
  // Node's own `buffer` consumer goes through a Blob, which showed in the profile of a publish.
  const chunks: Buffer[] = [];
  for await (const chunk of archive) chunks.push(chunk as Buffer);
  return gzipSync(Buffer.concat(chunks).subarray(0, -TAR_END_BYTES));
}
