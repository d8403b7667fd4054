import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { extract } from 'tar-stream';
import { makeTar } from './packages.js';

/** A tar's entries, as `makeTar` takes them. */
export async function entriesOf(tar) {
  const archive = extract();
  const entries = [];
  const read = async () => {
    for await (const entry of archive) {
      const { name, type, linkname } = entry.header;
      entries.push({ name, type, linkname, content: await buffer(entry) });
    }
  };
  await Promise.all([pipeline(tar, archive), read()]);
  return entries;
}

/** The file system of a fake image or container, by absolute path. */
export class FakeFiles {
  #entries;

  constructor(entries = [['/', { type: 'directory' }]]) {
    this.#entries = new Map(entries);
  }

  copy() {
    return new FakeFiles(this.#entries);
  }

  /** Adds tar entries under `folder`, with any folder that they lack. */
  add(folder, entries) {
    for (const { name, type = 'file', linkname, content = '' } of entries) {
      const path = posix.resolve(folder, name);
      this.#entries.set(path, { type, linkname, content: Buffer.from(content) });
      for (let parent = posix.dirname(path); !this.#entries.has(parent); parent = posix.dirname(parent))
        this.#entries.set(parent, { type: 'directory' });
    }
  }

  write(path, content) {
    this.add('/', [{ name: path, content }]);
  }

  /** A file's bytes, or undefined. A link to a file is followed. */
  read(path) {
    const entry = this.#entries.get(posix.resolve(path));
    if (entry?.type === 'symlink') return this.read(posix.resolve(posix.dirname(path), entry.linkname));
    return entry?.type === 'file' ? entry.content : undefined;
  }

  has(path) {
    return this.#entries.has(posix.resolve(path));
  }

  /** The names of what lies directly in `folder`, sorted. */
  list(folder) {
    return [...this.#entries.keys()]
      .filter((path) => path !== folder && posix.dirname(path) === folder)
      .map((path) => posix.basename(path))
      .sort();
  }

  /** A tar of `path` and all under it, with names that start at its last part. */
  tar(path) {
    return makeTar(
      [...this.#entries]
        .filter(([name]) => name === path || name.startsWith(`${path}/`))
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, entry]) => ({
          ...entry,
          name: posix.relative(posix.dirname(path), name) + (entry.type === 'directory' ? '/' : ''),
        })),
    );
  }
}
