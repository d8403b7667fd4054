import { createHash, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import lzma from 'lzma-native';
import { pack } from 'tar-stream';
import { compress as zstd } from 'zstd-napi';
import { scratchFolder } from './process.js';

// Packages made in this process, for tests that need no makepkg.

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** `entries` are tar-stream headers, each with an optional `content`. */
export function makeTar(entries) {
  const archive = pack();
  for (const { content = '', ...header } of entries)
    archive.entry({ mtime: new Date(0), ...header }, content);
  archive.finalize();
  return buffer(archive);
}

/** A list as a value repeats the key. */
export function pkginfo(fields) {
  const lines = Object.entries(fields).flatMap(([key, value]) =>
    [value].flat().map((item) => `${key} = ${item}\n`),
  );
  return `# Generated for a test\n${lines.join('')}`;
}

export const COMPRESSORS = {
  '.zst': (tar) => zstd(tar, { checksumFlag: true }),
  '.gz': (tar) => gzipSync(tar),
  '.xz': (tar) => lzma.compress(tar, 1),
  '': (tar) => tar,
};

/** A package's bytes. By default it installs `/usr/share/NAME/version`, which holds the version and `salt`. */
export async function makePackage(name, version = '1.0-1', options = {}) {
  const { arch = 'x86_64', extension = '.zst', salt = '', fields = {} } = options;
  const entries = options.entries ?? [
    ...['usr/', 'usr/share/', `usr/share/${name}/`].map((folder) => ({ name: folder, type: 'directory' })),
    { name: `usr/share/${name}/version`, content: `${version}${salt}` },
  ];
  const info = pkginfo({
    pkgname: name,
    pkgver: version,
    pkgdesc: `About ${name}`,
    size: 1,
    arch,
    ...fields,
  });
  return COMPRESSORS[extension](await makeTar([{ name: '.PKGINFO', content: info }, ...entries]));
}

let folder;

/** Writes bytes to a scratch file, and returns its path. */
export function saved(bytes, name = randomUUID()) {
  folder ??= scratchFolder('packages');
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}
