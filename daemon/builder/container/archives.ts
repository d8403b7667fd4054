import { createReadStream } from 'node:fs';
import { lstat, readdir, readlink } from 'node:fs/promises';
import { join, posix } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type Pack, pack } from 'tar-stream';

/** The user and group that `images/builder/set-up.sh` makes. */
export const BUILDER_ID = 2000;

type EntryHeader = Parameters<Pack['entry']>[0];

interface TarWriter {
  /** Adds a file, a link or a whole folder under `name`. Links are stored, never followed. */
  add(path: string, name: string): Promise<void>;
  addText(name: string, text: string): Promise<void>;
  /** Adds one entry, and for a folder none of its content. Resolves to whether it is a folder. */
  addEntry(path: string, name: string): Promise<boolean>;
}

/** A tar stream of what `fill` adds, all owned by `owner`. */
export function tarOf(owner: number, fill: (tar: TarWriter) => Promise<void>): Readable {
  const archive = pack();
  const put = (header: EntryHeader, content = ''): Promise<void> =>
    new Promise((resolve, reject) => {
      archive.entry({ ...header, uid: owner, gid: owner }, content, (error) =>
        error ? reject(error) : resolve(),
      );
    });
  const writer: TarWriter = {
    addText: (name, text) => put({ name, mode: 0o644 }, text),
    addEntry: (path, name) => addEntry(archive, put, owner, path, name),
    async add(path, name) {
      if (!(await writer.addEntry(path, name))) return;
      for (const child of await readdir(path)) await writer.add(join(path, child), posix.join(name, child));
    },
  };
  // The stream's reader gets the error. This listener keeps it from being unhandled if the reader has left.
  archive.on('error', () => {});
  fill(writer).then(
    () => archive.finalize(),
    (error: Error) => archive.destroy(error),
  );
  return archive as unknown as Readable;
}

async function addEntry(
  archive: Pack,
  put: (header: EntryHeader) => Promise<void>,
  owner: number,
  path: string,
  name: string,
): Promise<boolean> {
  const stats = await lstat(path);
  // As git does, keep only the executable bit, so that the daemon's umask never shows in a package.
  const header = {
    name,
    mtime: stats.mtime,
    mode: stats.isDirectory() || stats.mode & 0o100 ? 0o755 : 0o644,
  };
  if (stats.isDirectory()) await put({ ...header, type: 'directory' });
  else if (stats.isSymbolicLink()) await put({ ...header, type: 'symlink', linkname: await readlink(path) });
  else if (stats.isFile()) {
    await pipeline(
      createReadStream(path),
      archive.entry({ ...header, size: stats.size, uid: owner, gid: owner }),
    );
  }
  return stats.isDirectory();
}
