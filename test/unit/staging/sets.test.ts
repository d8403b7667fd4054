import { expect, test } from 'vitest';
import { makeTar } from '../../support/packages.js';
import { packageFrom, stagingServer } from '../../support/sets.js';

const lib = (n, name = 'lib') => ({ name, version: `${n}-1`, files: [`usr/lib/${name}.so.${n}`] });
const app = (n, name = 'app') => ({ name, version: `1-${n}`, depends: ['lib'], links: [`lib.so.${n}`] });

/** `lib` 2 waits for its dependents. */
async function inTransition(dependents = ['app'], settings = {}) {
  const server = await stagingServer(undefined, settings);
  for (const build of [lib(1), ...dependents.map((name) => app(1, name)), lib(2)]) await server.build(build);
  return server;
}

const idOf = async (server, name) => (await server.stagedBuilds()).find((build) => build.name === name).id;

test('a library waits for all its dependents, through a restart, and they go out together', async () => {
  let server = await inTransition(['app', 'tool']);
  expect((await server.staging()).sets).toMatchObject([
    { builds: [{ name: 'lib' }], rebuilds: [{ name: 'app', failed: false }, { name: 'tool' }] },
  ]);
  expect((await server.build(app(2), { against: ['lib'] })).staged).toHaveLength(1);
  server = await server.restart();
  expect((await server.staging()).sets).toMatchObject([
    { builds: [{ name: 'lib' }, { name: 'app' }], rebuilds: [{ name: 'tool' }] },
  ]);
  expect(await server.listing('main')).toEqual(['app-1-1', 'lib-1-1', 'tool-1-1']);
  expect((await server.get('/main/x86_64/lib-2-1-x86_64.pkg.tar.zst')).status).toBe(404);
  expect((await server.build(app(2, 'tool'), { against: ['lib'] })).staged).toEqual([]);
  expect(await server.listing('main')).toEqual(['app-1-2', 'lib-2-1', 'tool-1-2']);
  expect(await server.staging()).toEqual({ sets: [], broken: [], indexed: ['x86_64'] });
});

test('a build that uses what is published does not wait for a set', async () => {
  const server = await inTransition();
  expect((await server.build({ ...app(1), version: '2-1' })).staged).toEqual([]);
  expect(await server.listing('main')).toEqual(['app-2-1', 'lib-1-1']);
});

test('sets that wait for the same target are one', async () => {
  const server = await stagingServer();
  const both = (n) => ({ ...app(n), depends: ['lib', 'other'], links: [`lib.so.${n}`, `other.so.${n}`] });
  for (const build of [lib(1), lib(1, 'other'), both(1), lib(2), lib(2, 'other')]) await server.build(build);
  expect((await server.staging()).sets).toMatchObject([{ builds: [{ name: 'lib' }, { name: 'other' }] }]);
  await server.build(both(2), { against: ['lib', 'other'] });
  expect(await server.listing('main')).toEqual(['app-1-2', 'lib-2-1', 'other-2-1']);
});

test('a newer build replaces the staged one, whose file is deleted, and its dependents are wanted again', async () => {
  const server = await inTransition(['app', 'tool']);
  await server.build(app(2), { against: ['lib'], linked: [['lib.so.2', 'lib']] });
  const stored = server.storedFiles().length;
  await server.build(lib(3));
  await expect.poll(() => server.storedFiles().length).toBe(stored);
  const [set] = (await server.staging()).sets;
  expect(set.builds[0].packages).toMatchObject([{ version: '3-1' }]);
  expect(set.rebuilds.map(({ name }) => name).sort()).toEqual(['app', 'tool']);
});

test.each([
  [
    'is paused',
    async (server) => server.api('POST', `/api/v1/targets/${await server.targetOf('app')}/pause`),
  ],
  ['is deleted', (server) => server.api('DELETE', '/main/x86_64/app')],
  [
    'loses its target',
    async (server) => server.api('DELETE', `/api/v1/targets/${await server.targetOf('app')}`),
  ],
])('a set goes out by itself when its dependent %s', async (_name, change) => {
  const server = await inTransition();
  await change(server);
  await server.clock.advance(1000);
  await expect.poll(() => server.listing('main')).toContain('lib-2-1');
});

test('a set goes out when the distribution gains its dependency', async () => {
  const server = await stagingServer();
  await server.build({ name: 'a' });
  await server.build({ name: 'a', version: '2-1', depends: ['new'] });
  expect(await server.listing('main')).toEqual(['a-1-1']);
  await server.setDistribution({ name: 'new' });
  expect(await server.listing('main')).toEqual(['a-2-1']);
});

test('a release publishes anyway, and accepts the findings for later versions', async () => {
  const server = await stagingServer();
  const needing = (version, depends) => ({ name: 'a', version, depends });
  await server.build(needing('1-1', []));
  await server.build(needing('2-1', ['elsewhere']));
  await server.api('POST', `/api/v1/staging/builds/${await idOf(server, 'a')}/release`);
  expect(await server.listing('main')).toEqual(['a-2-1']);
  expect((await server.build(needing('3-1', ['elsewhere']))).staged).toEqual([]);
  expect((await server.build(needing('4-1', ['elsewhere', 'nope']))).staged).toHaveLength(1);
});

test('a drop takes what was built against it, and that version comes back only if forced', async () => {
  const server = await inTransition(['app', 'tool']);
  await server.build(app(2), { against: ['lib'] });
  const { dropped } = await server.api('DELETE', `/api/v1/staging/builds/${await idOf(server, 'lib')}`);
  expect([dropped.length, (await server.staging()).sets]).toEqual([2, []]);
  await expect.poll(() => server.storedFiles()).toHaveLength(3);
  await expect(server.build(lib(2))).rejects.toThrow('409');
  expect((await server.build(lib(2), { force: true })).staged).toHaveLength(1);
  expect((await server.call('DELETE', '/api/v1/staging/builds/99')).status).toBe(404);
});

test('no architecture waits for another', async () => {
  const server = await stagingServer();
  await server.build([{ name: 'data', arch: 'any' }]);
  await server.build({ name: 'a', depends: ['data<2'] });
  await server.publish('main', await packageFrom({ name: 'b', arch: 'aarch64' }));
  expect((await server.build({ name: 'data', arch: 'any', version: '2-1' })).staged).toMatchObject([
    { arch: 'x86_64' },
  ]);
  expect(await server.listing('main')).toEqual(['a-1-1', 'data-1-1']);
  expect(await server.listing('main', 'aarch64')).toEqual(['b-1-1', 'data-2-1']);
});

test('a manual set is verified and published whole, and any other upload at once', async () => {
  const server = await inTransition();
  expect((await server.together(lib(3))).staged).toHaveLength(1);
  expect((await server.together(lib(3), app(3))).staged).toEqual([]);
  expect(await server.listing('main')).toEqual(['app-1-3', 'lib-3-1']);
  await server.publish('main', await packageFrom(lib(4)));
  expect(await server.listing('main')).toEqual(['app-1-3', 'lib-4-1']);
});

test('a set that lacks an upload is refused, and one that is never committed is deleted', async () => {
  let server = await stagingServer();
  await server.publish('main', await packageFrom(lib(1)), { set: 's' });
  const body = JSON.stringify({ packages: ['lib', 'app'] });
  const { status, headers } = await server.call('POST', '/api/v1/repos/main/sets', {
    query: { set: 's' },
    body,
  });
  expect([status, headers['x-vieter-conflict']]).toEqual([409, 'incomplete']);
  expect(server.storedFiles()).toHaveLength(1);
  await server.clock.advance(8 * 24 * 3600_000);
  server = await server.restart();
  await server.build({ name: 'other' });
  await expect.poll(() => server.storedFiles()).toHaveLength(1);
  expect(await server.listing('main')).toEqual(['other-1-1']);
});

test('a rollback moves split packages together, and warns of what it breaks', async () => {
  const server = await stagingServer();
  const split = (n) => [
    lib(n),
    { name: 'lib-tools', base: 'lib', version: `${n}-1`, depends: [`lib=${n}-1`] },
  ];
  for (const build of [split(1), split(2), app(2)]) await server.build(build);
  expect(await server.api('POST', '/api/v1/repos/main/x86_64/packages/lib/rollback')).toMatchObject({
    others: ['lib-tools'],
    warnings: [expect.stringMatching(/app 1-2.*lib\.so\.2/)],
  });
  expect(await server.listing('main')).toEqual(['app-1-2', 'lib-1-1', 'lib-tools-1-1']);
});

test('what waits shows in the metrics, and is announced every week', async () => {
  const server = await inTransition(['app'], { collect_metrics: true });
  const announced = () => server.logged.filter((line) => line.includes('lib has been staged for')).length;
  expect(`${(await server.get('/api/v1/metrics')).bytes}`).toMatch(
    /vieter_staged_findings\{.*name="lib".*\} 1/,
  );
  const counts = [];
  for (const hours of [0.5, 1, 100, 100]) {
    await server.clock.advance(hours * 3600_000);
    counts.push(announced());
  }
  expect(counts).toEqual([0, 1, 1, 2]);
});

test('a damaged index is refused, and the last one stays', async () => {
  const server = await stagingServer();
  for (const body of [Buffer.from('junk'), await makeTar([{ name: '0-core.files', content: 'junk' }])])
    expect((await server.call('PUT', '/api/v1/distribution/x86_64', { body })).status).toBe(400);
  expect(await server.build({ name: 'a', depends: ['glibc'] })).toMatchObject({ warnings: [] });
});
