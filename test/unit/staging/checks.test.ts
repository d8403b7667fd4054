import { expect, test } from 'vitest';
import { localServer } from '../../support/local-server.js';
import { packageFrom, stagingServer, withSets } from '../../support/sets.js';

const DISTRIBUTION = [
  { name: 'glibc', files: ['usr/lib/libc.so.6'] },
  { name: 'vim', files: ['usr/bin/xxd'] },
];
const lib = (n, more = {}) => ({
  name: 'lib',
  version: `${n}-1`,
  files: [`usr/lib/libfoo.so.${n}`],
  ...more,
});
const app = (more = {}) => ({ name: 'app', depends: ['lib'], links: ['libfoo.so.1', 'libc.so.6'], ...more });
const v2 = { version: '2-1' };
const python = (n) => ({
  name: 'py',
  version: `${n}-1`,
  files: ['usr/bin/python3', `usr/lib/python3.${n}/`],
});

async function outcomeOf(published, update) {
  const server = await stagingServer(DISTRIBUTION);
  for (const build of published) expect((await server.build(build)).staged).toEqual([]);
  await server.targetOf('unbuilt');
  const before = await server.listing('main');
  const { staged, warnings } = await server.build(update);
  const isPublished = `${await server.listing('main')}` !== `${before}`;
  return { findings: staged.flatMap(({ findings }) => findings), warnings, isPublished };
}

test.each([
  ['a dependency that nothing has', [{ name: 'a' }], { name: 'a', ...v2, depends: ['nope'] }, /a 2-1.*nope/],
  ['a version bound', [lib(1), { name: 'a', depends: ['lib<2'] }], lib(2), /a 1-1.*lib<2/],
  [
    'a dropped provides',
    [
      { name: 'a', provides: ['api'] },
      { name: 'b', depends: ['api'] },
    ],
    { name: 'a', ...v2 },
    /b 1-1.*api/,
  ],
  [
    'a bound that only an older namesake meets',
    [{ name: 'vim' }, { name: 'a', depends: ['vim<2'] }],
    { name: 'vim', ...v2 },
    /vim<2/,
  ],
  [
    'a removed split package',
    [[{ name: 'a' }, { name: 'a-extra', base: 'a' }], { name: 'b', depends: ['a-extra'] }],
    { name: 'a', ...v2 },
    /b 1-1.*a-extra/,
  ],
  [
    'a raised release',
    [{ name: 'a' }, { name: 'b', depends: ['a=1-1'] }],
    { name: 'a', version: '1-1.1' },
    /a=1-1/,
  ],
  [
    'a new conflict with its own dependency',
    [lib(1), { name: 'a', depends: ['lib'] }],
    lib(2, { conflicts: ['a'] }),
    /conflict/,
  ],
  [
    'a file of the farm',
    [{ name: 'a', files: ['etc/x'] }, { name: 'b' }],
    { name: 'b', ...v2, files: ['etc/x'] },
    /both have \/etc\/x/,
  ],
  [
    'a file of the distribution',
    [{ name: 'b' }],
    { name: 'b', ...v2, files: ['usr/bin/xxd'] },
    /vim.*both have \/usr\/bin\/xxd/,
  ],
  ['a lost library', [lib(1), app()], lib(2), /app 1-1.*libfoo\.so\.1/],
  [
    'a library lost through another dependency',
    [lib(1), { name: 'mid', depends: ['lib'] }, app({ depends: ['mid'] })],
    lib(2),
    /app 1-1.*libfoo\.so\.1/,
  ],
  [
    "an interpreter's folder",
    [python(12), { name: 'mod', depends: ['py'], files: ['usr/lib/python3.12/'] }],
    python(13),
    /mod 1-1.*python3\.12/,
  ],
])('%s holds a set', async (_name, published, update, finding) => {
  expect(await outcomeOf(published, update)).toMatchObject({
    findings: [expect.stringMatching(finding)],
    isPublished: false,
  });
});

const shared = { files: ['usr/bin/foo'] };
const variant = { ...shared, provides: ['foo'], conflicts: ['foo'] };

test.each([
  ['a plain update', [lib(1), app()], { ...lib(1), version: '1.1-1' }],
  [
    'split packages that conflict',
    [{ name: 'a' }],
    [
      { name: 'a', ...v2, ...shared },
      { name: 'a-qt', base: 'a', ...v2, ...shared, conflicts: ['a'] },
    ],
  ],
  [
    'variants that conflict through provides',
    [{ name: 'foo-git', ...variant }, { name: 'foo-bin' }],
    { name: 'foo-bin', ...v2, ...variant },
  ],
  [
    'a shared directory',
    [{ name: 'a', files: ['opt/'] }, { name: 'b' }],
    { name: 'b', ...v2, files: ['opt/'] },
  ],
  [
    'debug packages',
    [{ name: 'a-debug', ...shared }, { name: 'b-debug' }],
    { name: 'b-debug', ...v2, ...shared },
  ],
  [
    'a file that moves within a set',
    [
      [
        { name: 'a', ...shared },
        { name: 'b', base: 'a' },
      ],
    ],
    [
      { name: 'a', ...v2 },
      { name: 'b', base: 'a', ...v2, ...shared },
    ],
  ],
  ['a library that no dependent links', [lib(1), app({ links: ['libc.so.6'] })], lib(2)],
  ['a library that the program has itself', [lib(1), app({ files: ['opt/app/libfoo.so.1'] })], lib(2)],
  [
    'a library that moves to a new dependency',
    [lib(1), app()],
    [lib(2, { depends: ['lib1'] }), { name: 'lib1', base: 'lib', ...v2, files: ['usr/lib/libfoo.so.1'] }],
  ],
])('%s holds nothing, and brings no warning', async (_name, published, update) => {
  expect(await outcomeOf(published, update)).toEqual({ findings: [], warnings: [], isPublished: true });
});

test.each([
  ['a new package with an unmet dependency', [], { name: 'a', depends: ['nope'] }, /nope/],
  ['a new package that shares a file', [], { name: 'a', files: ['usr/bin/xxd'] }, /xxd/],
  [
    'a dependency that was unmet before',
    [{ name: 'a', depends: ['nope'] }],
    { name: 'a', ...v2, depends: ['nope'] },
    /nope/,
  ],
  [
    'a dependent that is broken already',
    [lib(1), app({ depends: ['lib', 'nope'] })],
    lib(2),
    /broken already/,
  ],
])('%s is only a warning', async (_name, published, update, warning) => {
  expect(await outcomeOf(published, update)).toEqual({
    findings: [],
    warnings: [expect.stringMatching(warning)],
    isPublished: true,
  });
});

test('a dependent that is paused, or has no target, holds nothing up and is reported as broken', async () => {
  const server = await stagingServer();
  await server.build(lib(1));
  await server.build(app());
  await server.publish('main', await packageFrom(app({ name: 'manual' })));
  await server.api('POST', `/api/v1/targets/${await server.targetOf('app')}/pause`);
  expect(await server.build(lib(2))).toMatchObject({
    staged: [],
    warnings: [expect.stringMatching(/paused/), expect.stringMatching(/no target/)],
  });
  expect((await server.staging()).broken.map(({ name }) => name).sort()).toEqual(['app', 'manual']);
});

test('a set that repairs a broken package is not held', async () => {
  const server = await stagingServer([{ name: 'icu', files: ['usr/lib/libicu.so.1'] }]);
  const linking = (n) => lib(n, { depends: ['icu'], links: [`libicu.so.${n}`] });
  await server.build(linking(1), { linked: [['libicu.so.1', 'icu']] });
  await server.build({ name: 'app', depends: ['lib<2'] });
  await server.setDistribution({ name: 'icu', version: '2-1', files: ['usr/lib/libicu.so.2'] });
  expect((await server.staging()).broken).toMatchObject([
    { name: 'lib', reason: expect.stringContaining('libicu.so.1') },
  ]);
  const { staged, warnings } = await server.build(linking(2), { linked: [['libicu.so.2', 'icu']] });
  expect([staged, warnings]).toEqual([[], [expect.stringContaining('the set repairs lib')]]);
  expect((await server.staging()).broken).toMatchObject([{ name: 'app' }]);
});

test('with no index of the distribution, the farm is checked alone, and the answer says so', async () => {
  const server = withSets(await localServer());
  await server.build(lib(1));
  await server.build(app());
  expect(await server.build(app({ ...v2, depends: ['lib', 'zlib'] }))).toMatchObject({
    staged: [],
    warnings: [expect.stringContaining("farm's packages alone")],
  });
  expect((await server.build(lib(2))).staged).toHaveLength(1);
});

test('verify_updates turns the checks off, on either side', async () => {
  for (const [settings, contents] of [
    [{ verify_updates: false }, {}],
    [{}, { verify: false }],
  ]) {
    const server = await stagingServer(undefined, settings);
    for (const build of [lib(1), app(), lib(2)]) await server.build(build, contents);
    expect(await server.listing('main')).toEqual(['app-1-1', 'lib-2-1']);
  }
});
