import { createCipheriv, createHash } from 'node:crypto';
import { makePackage } from '../../support/packages.js';

const PATHS = 1000;

/** Bytes that look random, and are the same in every run. */
export function noise(seed, length) {
  const key = createHash('sha256').update(seed).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

const WORDS = Array.from({ length: 4096 }, (_, index) =>
  noise(`word ${index}`, 8)
    .toString('base64url')
    .toLowerCase()
    .slice(0, 3 + (index % 8)),
);

/**
 * A zstd package of 1,000 paths, sized like the average of real ones: about 520 kB that unpack to 4 MB.
 * With `hollow`, its files are empty, which is all that a package needs to fill a database.
 */
export function samplePackage(name, { hollow = false } = {}) {
  const dice = noise(name, PATHS * 4);
  const body = hollow ? undefined : noise(`${name} body`, PATHS * 470);
  const word = (at) => WORDS[dice.readUInt16LE(at * 2) % WORDS.length];
  const entries = [];
  let folder;
  for (let index = 0; index < PATHS; index++) {
    if (index % 20 === 0) {
      folder = `usr/share/${name}/${word(index)}/`;
      entries.push({ name: folder, type: 'directory' });
    } else {
      const content = body ? Buffer.alloc(3290, body.subarray(index * 470, (index + 1) * 470)) : '';
      entries.push({ name: `${folder}${word(index)}_${word(PATHS + index)}.dat`, content });
    }
  }
  const fields = {
    pkgbase: name,
    pkgdesc: [0, 1, 2, 3, 4, 5].map(word).join(' '),
    url: `https://example.org/${name}`,
    builddate: 1_700_000_000,
    packager: 'Benchmark <bench@example.org>',
    license: 'MIT',
    depend: ['glibc', word(6), word(7), word(8)],
    makedepend: [word(9), word(10)],
  };
  return makePackage(name, '1.0-1', { entries, fields });
}

/** Publishes a package, and stops the benchmark if the server refuses it. */
export async function mustPublish(server, source) {
  const { status, message } = await server.publish('main', source);
  if (status !== 200) throw new Error(`Publishing gave ${status}: ${message}`);
}
