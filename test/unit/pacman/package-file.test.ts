import { rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { UserError } from '../../../shared/errors.js';
import { readDatabase } from '../../../shared/pacman/database-reader.js';
import { DATABASE_END, makeDatabaseEntry } from '../../../shared/pacman/database-writer.js';
import { DEFAULT_LIMITS } from '../../../shared/pacman/limits.js';
import { readPackageInfo, scanPackage } from '../../../shared/pacman/package-file.js';
import { packageInfoOf, parsePkginfo } from '../../../shared/pacman/pkginfo.js';
import { inChunks, makePackage, makeTar, pkginfo, saved } from '../../support/packages.js';

afterAll(() => rmSync(dirname(saved('')), { recursive: true }));

async function entriesOf(database) {
  const entries = [];
  for await (const entry of readDatabase(inChunks(database, 100))) entries.push(entry);
  return entries;
}

test('readPackageInfo reads no further than .PKGINFO', async () => {
  const fields = { pkgbase: 'base', depend: ['a>=1', 'b'], provides: 'c', a_future_key: 'x' };
  const entries = [{ name: 'large', content: Buffer.alloc(50_000) }];
  const path = saved(
    (await makePackage('app', '1:2-3', { extension: '', fields, entries })).subarray(0, 2000),
  );
  expect(await readPackageInfo(path)).toEqual({
    name: 'app',
    base: 'base',
    version: '1:2-3',
    arch: 'x86_64',
    description: 'About app',
    depends: ['a>=1', 'b'],
    provides: ['c'],
    conflicts: [],
    replaces: [],
  });
  await expect(scanPackage(path, DEFAULT_LIMITS)).rejects.toThrow('cut off');
});

test('readPackageInfo throws a UserError for what is no package', async () => {
  const link = await makeTar([{ name: '.PKGINFO', type: 'symlink', linkname: '/etc/passwd' }]);
  for (const bytes of ['', 'text', gzipSync('text'), await makeTar([{ name: 'a' }]), link]) {
    await expect(readPackageInfo(saved(bytes))).rejects.toThrow(UserError);
  }
});

test('.PKGINFO gives back the values that were written', () => {
  const words = fc.array(fc.string({ unit: fc.constantFrom(...'ab#>é日'), minLength: 1 }), { minLength: 1 });
  const values = fc.array(
    words.map((list) => list.join(' ')),
    { minLength: 1 },
  );
  fc.assert(
    fc.property(values, (depend) => {
      const fields = parsePkginfo(Buffer.from(pkginfo({ pkgname: 'a', pkgver: '1-1', arch: 'any', depend })));
      expect(packageInfoOf(fields).depends).toEqual(depend);
    }),
  );
});

test('no identity that is accepted can leave a folder, or be split in two ways', () => {
  const text = fc.string({ unit: fc.constantFrom(...'aaa111-./: \0é'), minLength: 1, maxLength: 3 });
  let accepted = 0;
  fc.assert(
    fc.property(text, text, text, (pkgname, pkgver, arch) => {
      let info;
      try {
        info = packageInfoOf(parsePkginfo(Buffer.from(pkginfo({ pkgname, pkgver: `${pkgver}-1`, arch }))));
      } catch (error) {
        return error instanceof UserError;
      }
      accepted++;
      return (
        /^[^./-][^/\s]*$/.test(`${info.name}${info.version}${info.arch}`) &&
        info.version.split('-').length === 2
      );
    }),
    { numRuns: 2000 },
  );
  expect(accepted).toBeGreaterThan(20);
});

test('a database of joined members reads back, and is refused without its end', async () => {
  const word = fc.stringMatching(/^[a-z][a-z0-9]{0,150}$/);
  const recipe = fc.record({
    name: word,
    depends: fc.array(word),
    provides: fc.array(word),
    files: fc.uniqueArray(word),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(recipe, { selector: ({ name }) => name, maxLength: 4 }),
      async (recipes) => {
        const [db, filesDb, expected] = [[], [], []];
        for (const { name, depends, provides, files } of recipes) {
          const options = {
            fields: { depend: depends, provides },
            entries: files.map((file) => ({ name: file })),
          };
          const scanned = await scanPackage(saved(await makePackage(name, '1-1', options)), DEFAULT_LIMITS);
          const entry = await makeDatabaseEntry(scanned, { size: 1, sha256: 'ab' });
          db.push(entry.dbMember);
          filesDb.push(entry.filesMember);
          expected.push({
            name,
            version: '1-1',
            filename: `${name}-1-1-x86_64.pkg.tar.zst`,
            depends,
            provides,
            base: name,
            conflicts: [],
            replaces: [],
            files: files.toSorted(),
          });
        }
        expect(await entriesOf(Buffer.concat([...filesDb, DATABASE_END]))).toEqual(expected);
        expect(await entriesOf(Buffer.concat([...db, DATABASE_END]))).toEqual(
          expected.map((entry) => ({ ...entry, files: [] })),
        );
        await expect(entriesOf(Buffer.concat(db))).rejects.toThrow(UserError);
      },
    ),
    { numRuns: 25 },
  );
});

test('a database may have no folder entries, and files before desc', async () => {
  const database = await makeTar([
    { name: 'a-1-1/files', content: '%FILES%\nusr/\n%odd%\n' },
    { name: 'a-1-1/desc', content: '%FILENAME%\nf\n\n%NAME%\na\n\n%VERSION%\n1-1' },
  ]);
  expect(await entriesOf(gzipSync(database))).toEqual([
    {
      name: 'a',
      base: 'a',
      version: '1-1',
      filename: 'f',
      depends: [],
      provides: [],
      conflicts: [],
      replaces: [],
      files: ['usr/', '%odd%'],
    },
  ]);
});
