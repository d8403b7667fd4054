import { linkSync, mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareVersions } from '../../../shared/pacman/version.js';
import { COMPRESSORS, makeTar, pkginfo, saved } from '../../support/packages.js';
import { must, scratchFolder } from '../../support/process.js';
import { expectSameAsRepoAdd, shell } from '../../support/repo-add.js';

const { seed } = fc.readConfigureGlobal();
const textOf = (pieces, maxLength) =>
  fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength });

const SINGLE_KEYS = ['pkgbase', 'pkgdesc', 'url', 'builddate', 'packager', 'size', 'xdata', 'a_future_key'];
const LIST_KEYS = [
  'group',
  'license',
  'replaces',
  'conflict',
  'provides',
  'depend',
  'optdepend',
  'makedepend',
  'checkdepend',
  'backup',
];

test('desc and files equal those of repo-add, for generated packages', async () => {
  const value = fc.oneof(
    {
      weight: 6,
      arbitrary: textOf(
        [...'ab1>=:.#$"\'\\*%é日😀', ' ', '  ', '\t', '\r', '\u00a0', '\u2003', '\u3000'],
        12,
      ),
    },
    fc.constantFrom('', '=', 'a=', 'a =', 'a b=', '==', '5368709120'),
  );
  const line = fc
    .tuple(
      fc.constantFrom('', '', '', ' ', '\t', '#'),
      fc.constantFrom(...SINGLE_KEYS, ...LIST_KEYS),
      fc.constantFrom(' = ', ' = ', ' = ', '=', ' ', '  =  '),
      value,
    )
    .map((parts) => `${parts.join('')}\n`);
  const segment = fc.oneof(
    textOf(
      [
        ...'aB0_-.+ \\\n\t\x01\x7f*[%é日😀',
        'e\u0301',
        '\u1112\u1161\u11ab',
        '\u212b',
        '\u0085',
        '\u2028',
        '\u200b',
        '\ue000',
        '\uffff',
      ],
      8,
    ),
    textOf([...'abé'], 3).map((text) => text.repeat(40)),
  );
  const entry = fc
    .tuple(
      fc.array(
        segment.filter((text) => text !== '..'),
        { minLength: 1, maxLength: 5 },
      ),
      fc.constantFrom('file', 'directory', 'symlink', 'link'),
    )
    .map(([segments, type]) => ({
      name: segments.join('/') + (type === 'directory' ? '/' : ''),
      type,
      ...(type.endsWith('link') && { linkname: segments.join('_') }),
    }));
  const recipe = fc.record({
    name: textOf([...'ab9@._+-'], 60),
    version: fc.tuple(fc.constantFrom('', '2:'), textOf([...'019az._+~'], 30), fc.constantFrom('-1', '-2.1')),
    arch: fc.constantFrom('x86_64', 'any'),
    extension: fc.constantFrom(...Object.keys(COMPRESSORS)),
    lines: fc.array(line, { maxLength: 50, size: 'max' }),
    entries: fc.array(entry, { maxLength: 25, size: 'max' }),
  });

  const paths = [];
  for (const [index, { arch, extension, lines, entries, ...drawn }] of fc
    .sample(recipe, { seed, numRuns: 60 })
    .entries()) {
    const [pkgname, pkgver] = [`p${index}_${drawn.name}`, drawn.version.join('')];
    const content = pkginfo({ pkgname, pkgver, arch }) + lines.join('');
    const tar = await makeTar([
      { name: '.BUILDINFO' },
      { name: '.PKGINFO', content },
      ...entries,
      ...entries.slice(0, 1),
    ]);
    paths.push(saved(await COMPRESSORS[extension](tar), `${pkgname}-${pkgver}-${arch}.pkg.tar${extension}`));
  }
  await expectSameAsRepoAdd(paths);
});

test('and for what real archivers and compressors write', async () => {
  const cwd = scratchFolder('tree');
  const deep = `usr/${'long-folder-name/'.repeat(20)}`;
  mkdirSync(join(cwd, deep), { recursive: true });
  for (const name of [
    `${deep}file`,
    'usr/naïve 日本語',
    'usr/cafe\u0301',
    'usr/.hidden',
    'usr/back\\slash',
    '.MTREE',
  ]) {
    writeFileSync(join(cwd, name), name);
  }
  writeFileSync(
    Buffer.concat([Buffer.from(`${cwd}/usr/é-latin1-`), Buffer.from([0xe9]), Buffer.from('-é')]),
    '',
  );
  symlinkSync(`/${deep}file`, join(cwd, 'usr/symlink'));
  linkSync(join(cwd, `${deep}file`), join(cwd, 'usr/hardlink'));
  await shell(
    'for at in $(seq 1 40); do echo x | dd of=usr/sparse bs=64k seek=$((at * 2)) status=none; done; cp /bin/bash usr/',
    cwd,
  );

  const all = '-cf - .MTREE .PKGINFO usr';
  const ways = [
    ['.zst', `LC_ALL=C bsdtar ${all} | zstd --ultra -20`],
    ['.zst', `bsdtar --format pax ${all} | pzstd -q`],
    ['.xz', `bsdtar --format gnutar ${all} | xz --check=sha256 --x86 --lzma2`],
    ['.xz', `bsdtar ${all} | split -b 300k --filter='xz -T2 --block-size=100k'`],
    ['.gz', `tar --format gnu --sparse ${all} | gzip`],
    ['.gz', `tar --format posix --sparse ${all} | split -b 300k --filter=gzip`],
    ['.bz2', `bsdtar ${all} | bzip2 -1`],
    ['.bz2', `bsdtar ${all} | split -b 300k --filter=bzip2`],
    ['', 'bsdtar --format v7 -cf - usr/bash usr/.hidden .PKGINFO'],
  ];
  const paths = [];
  for (const [index, [extension, command]] of ways.entries()) {
    const everyField = Object.fromEntries([
      ...SINGLE_KEYS.map((key) => [key, '7']),
      ...LIST_KEYS.map((key) => [key, [`${key}1`, `${key}>=2`]]),
    ]);
    const info = pkginfo({ ...everyField, pkgname: `way${index}`, pkgver: '1-1', arch: 'x86_64' });
    writeFileSync(join(cwd, '.PKGINFO'), `${info}packager = Ren\xe9 in Latin-1\n`, 'latin1');
    await shell(`${command} >package`, cwd);
    paths.push(join(cwd, `way${index}-1-1-x86_64.pkg.tar${extension}`));
    renameSync(join(cwd, 'package'), paths.at(-1));
  }
  await expectSameAsRepoAdd(paths);
});

test('versions compare as vercmp compares them', async () => {
  const piece = fc.constantFrom(...'0012.._+~-:abZé', 'rc', '10', '007', '18446744073709551616');
  const text = (maxLength) => fc.string({ unit: piece, maxLength });
  // A common start takes the comparison deep into both.
  const pair = fc.tuple(text(5), text(4), text(4)).map(([start, a, b]) => [`1${start}${a}`, `1${start}${b}`]);
  const loose = fc.tuple(text(6), text(6)).filter((both) => !both.some((version) => version.startsWith('-')));
  const pairs = fc.sample(fc.oneof(pair, loose), { seed, numRuns: 3000 });
  const output = await must('xargs', ['-0', '-n2', 'vercmp'], {
    input: pairs
      .flat()
      .map((version) => `${version}\0`)
      .join(''),
  });
  const answers = output
    .trim()
    .split('\n')
    .map((line) => Math.sign(Number(line)));
  expect(new Set(answers)).toEqual(new Set([-1, 0, 1]));
  expect(pairs.filter(([a, b], at) => compareVersions(a, b) !== answers[at])).toEqual([]);
});
