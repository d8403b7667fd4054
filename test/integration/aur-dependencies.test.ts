import { expect, test } from 'vitest';
import { resolveBases } from '../../shared/aur/resolve.js';
import { Aur } from '../../shared/aur/rpc.js';
import { startAurFarm } from '../support/aur-farm.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { localServer } from '../support/local-server.js';
import { decide, propose, waiting } from '../support/reviews.js';
import { withToken } from '../support/tokens.js';

test('a compiler that provides its own bootstrap package gets that package too, and all build', async () => {
  const farm = await startAurFarm();
  const { aur } = farm;
  aur.push('cc', fakeRecipe('cc', { depends: ['crt'], provides: ['cc-base'] }), {
    Depends: ['crt'],
    Provides: ['cc-base'],
  });
  aur.push('crt', fakeRecipe('crt', { makedepends: ['cc-base'] }), { MakeDepends: ['cc-base'] });
  aur.push('cc-base', fakeRecipe('cc-base'));

  const rpc = new Aur(aur.address);
  const { bases } = await resolveBases(rpc, await rpc.info(['cc']), async () => []);
  expect(bases.map(({ base }) => base)).toEqual(['cc-base', 'crt', 'cc']);
  for (const { base } of bases) await farm.add(base, undefined, { url: aur.cloneUrl(base) });
  expect(Object.values((await farm.once()).outcomes)).toEqual(Array(3).fill('published 1.0-1'));
});

const targetsOf = (farm) => farm.server.api('GET', '/api/v1/targets');

test('a new dependency waits for review, and once approved is built before its dependent', async () => {
  const farm = await startAurFarm();
  const { aur } = farm;
  await farm.distribution.serve();
  const app = await farm.addAur('app', fakeRecipe('app'));
  await farm.once();
  aur.push('impl', fakeRecipe('impl', { provides: ['virtual=2'], depends: ['deep'] }), {
    Provides: ['virtual=2'],
  });
  aur.push('old-impl', fakeRecipe('old-impl'), { Provides: ['virtual=1'], Popularity: 9 });
  aur.push('deep', fakeRecipe('deep'));
  aur.push('app', fakeRecipe('app', { version: '2.0', depends: ['virtual>=2'] }));
  await farm.newContainers();
  expect((await farm.once()).messages).toEqual({ app: expect.stringContaining('needs impl, now added') });
  expect(await waiting(farm)).toMatchObject([
    {
      name: 'impl',
      state: 'held',
      reasons: expect.arrayContaining([expect.stringContaining('app needs virtual')]),
    },
  ]);
  expect((await farm.once()).outcomes).toEqual({ app: 'failed 2.0-1', impl: 'held' });
  expect(await farm.newContainers()).toEqual(['survey', 'build', 'build']);

  farm.cron();
  for (const name of ['impl', 'deep']) {
    const { id } = await farm.until(async () => (await waiting(farm)).find((review) => review.name === name));
    await decide(farm, id, 'approve');
  }
  await farm.until(async () => (await farm.logs(app)).at(-1).outcome === 'published');
  expect(await farm.listing()).toEqual(['app-2.0-1', 'deep-1.0-1', 'impl-1.0-1']);
  expect((await targetsOf(farm)).map(({ needed_by, review }) => [needed_by, review])).toEqual([
    ['', 'off'],
    ['app', 'risky'],
    ['impl', 'risky'],
  ]);
});

test('nothing is added for what a target offers, what the AUR lacks, or what was rejected', async () => {
  const farm = await startAurFarm();
  for (const name of ['lib', 'squatted']) farm.aur.push(name, fakeRecipe(name));
  await farm.add('fork', fakeRecipe('fork', { provides: ['lib'], build: [{ fail: true }] }));
  await farm.add('app', fakeRecipe('app', { depends: ['lib', 'nowhere', 'squatted'] }));
  farm.aur.rpcStatus = 500;
  expect((await farm.once()).output).toContain('Cannot add its dependencies from the AUR');
  farm.aur.rpcStatus = undefined;
  await farm.once();
  const [review, ...others] = await waiting(farm);
  expect([review.name, others]).toEqual(['squatted', []]);
  await decide(farm, review.id, 'reject');
  await farm.once();
  expect([await waiting(farm), (await targetsOf(farm)).length, await farm.listing()]).toEqual([[], 3, []]);
});

test("a daemon's token can propose a dependency once, and can't approve it by calling it added", async () => {
  const server = await localServer();
  const daemon = await withToken(server, 'daemon');
  const path = `/api/v1/targets/${await server.addTarget({ url: 'https://git.test/app' })}/dependencies`;
  const add = (url) => daemon.call('POST', path, { query: { name: 'lib', url } });
  expect((await add('file:///srv/lib')).status).toBe(400);
  await Promise.all([add('https://aur.test/lib.git'), add('https://aur.test/lib')]);
  expect(await targetsOf({ server })).toHaveLength(2);
  await propose(daemon, 2, 'pkgver=1', { first_rule: 'added' });
  await propose(daemon, 2, 'pkgver=1');
  expect(await waiting({ server })).toMatchObject([{ target_id: 2, state: 'held' }]);
});

test('a dependency that only package() names is added too, and lets the staged update out', async () => {
  const farm = await startAurFarm();
  await farm.addAur('app', fakeRecipe('app'));
  await farm.once();
  farm.aur.push('data', fakeRecipe('data'));
  farm.aur.push('app', fakeRecipe('app', { version: '2.0', split: { app: { depends: ['data'] } } }));
  const { outcomes, messages } = await farm.once();
  expect([outcomes.app, messages.app]).toEqual([
    'staged 2.0-1',
    expect.stringContaining('needs data, now added'),
  ]);
  await decide(farm, (await waiting(farm))[0].id, 'approve');
  await farm.once();
  expect(await farm.listing()).toEqual(['app-2.0-1', 'data-1.0-1']);
});

test("a fork that provides a distribution's package makes no cycle with a recipe that needs the original", async () => {
  const farm = await startAurFarm();
  farm.distribution.release('libgreet');
  await farm.add('greet-fork', fakeRecipe('greet-fork', { provides: ['libgreet'], makedepends: ['tool'] }));
  await farm.add('tool', fakeRecipe('tool', { depends: ['libgreet'] }));
  const { outcomes, output } = await farm.once();
  expect(outcomes).toEqual({ 'greet-fork': 'published 1.0-1', tool: 'published 1.0-1' });
  expect(output).not.toContain('cycle');
});
