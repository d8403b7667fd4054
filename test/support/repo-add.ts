import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { readDatabase } from '../../shared/pacman/database-reader.js';
import { serverProcess } from './local-server.js';
import { saved } from './packages.js';
import { must, scratchFolder } from './process.js';

const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8' };
export const shell = (script, cwd) => must('bash', ['-eo', 'pipefail', '-c', script], { cwd, env });

/** Each file of a database, by its path, as bytes. */
async function unpack(database) {
  const folder = scratchFolder('database');
  await must('bsdtar', ['-xf', database, '-C', folder]);
  const files = readdirSync(folder, { recursive: true }).filter((path) => path.includes('/'));
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(folder, path), 'latin1')]));
}

/** Gives the packages to the server and to repo-add, and compares all that the databases hold. */
export async function expectSameAsRepoAdd(paths) {
  const server = await serverProcess();
  const folder = scratchFolder('repo-add');
  for (const path of paths) expect(await server.publish('main', path), path).toMatchObject({ status: 200 });
  await must('repo-add', ['--quiet', join(folder, 'main.db.tar.gz'), ...paths], { env });

  for (const [kind, filesEach] of [
    ['db', 1],
    ['files', 2],
  ]) {
    const ours = await unpack(saved((await server.get(`/main/x86_64/main.${kind}`)).bytes));
    const theirs = await unpack(join(folder, `main.${kind}`));
    expect(Object.keys(theirs)).toHaveLength(paths.length * filesEach);
    expect(Object.keys(ours).sort()).toEqual(Object.keys(theirs).sort());
    for (const [path, text] of Object.entries(theirs)) {
      expect(ours[path], path).toBe(text.replace(/%MD5SUM%\n\w+\n\n/, ''));
    }
  }

  const read = [];
  for await (const entry of readDatabase(ReadableStream.from([readFileSync(join(folder, 'main.files'))])))
    read.push(entry);
  const byName = (a, b) => (a.name < b.name ? -1 : 1);
  expect(read.sort(byName)).toEqual(await server.database('main', 'x86_64', 'files'));
  expect(read.map(({ filename }) => filename).sort()).toEqual(paths.map((path) => basename(path)).sort());
}
