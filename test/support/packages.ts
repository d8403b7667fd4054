import { createHash, randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Zstd } from '@hpcc-js/wasm-zstd';
import * as lzma from 'node-liblzma/wasm';
import createLzma from 'node-liblzma/wasm/liblzma.js';
import { pack } from 'tar-stream';
import xxhash from 'xxhash-wasm';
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

let zstdTools;

/** One frame with a checksum, as the `zstd` command writes. The library has no setting for the checksum. */
async function zstd(bytes) {
  zstdTools ??= Promise.all([Zstd.load(), xxhash()]);
  const [library, { h64Raw }] = await zstdTools;
  const frame = Buffer.concat([library.compress(bytes), Buffer.alloc(4)]);
  frame[4] |= 0x04;
  frame.writeUInt32LE(Number(BigInt.asUintN(32, h64Raw(bytes))), frame.length - 4);
  return frame;
}

async function xz(bytes) {
  const path = createRequire(import.meta.url).resolve('node-liblzma/wasm/liblzma.wasm');
  await lzma.initModule(() => createLzma({ wasmBinary: readFileSync(path) }));
  return Buffer.from(await lzma.xzAsync(bytes, { preset: 1 }));
}

export const COMPRESSORS = {
  '.zst': zstd,
  '.gz': (tar) => gzipSync(tar),
  '.xz': xz,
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

/** Makes a package and publishes it in `main`, or in `options.repo`. Returns its bytes and its path on the server. */
export async function publishNew(server, name, version = '1.0-1', options = {}) {
  const { repo = 'main', arch = 'x86_64', extension = '.zst', query } = options;
  const bytes = await makePackage(name, version, options);
  const { status, message } = await server.publish(repo, bytes, query);
  if (status !== 200) throw new Error(`Publishing ${name} ${version} gave ${status}: ${message}`);
  return {
    bytes,
    path: `/${repo}/${arch === 'any' ? 'x86_64' : arch}/${name}-${version}-${arch}.pkg.tar${extension}`,
  };
}

/** Gives `bytes` in pieces, all in one buffer, as the strictest source does. */
export async function* inChunks(bytes, size = 64 * 1024) {
  const chunk = Buffer.alloc(size);
  for (let at = 0; at < bytes.length; at += size) yield chunk.subarray(0, bytes.copy(chunk, 0, at));
}
