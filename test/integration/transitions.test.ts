import { expect, test } from 'vitest';
import { DAY } from '../support/fake-clock.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

const lib = (version, more = {}) => fakeRecipe('lib', { version, library: 'libf.so.$pkgver', ...more });
const app = (name, more = {}) => fakeRecipe(name, { depends: ['lib'], links: ['f'], ...more });
/** It compiles only against the first library. */
const oldApp = (name, more = {}) => app(name, { build: [{ needFile: '/usr/lib/libf.so.1' }], ...more });

/** A farm that has published `lib` 1 and these recipes, and whose `lib` is now at 2. */
async function beforeTransition(recipes) {
  const farm = await startInProcessFarm();
  const ids = { lib: await farm.add('lib', lib('1')) };
  for (const [name, files] of Object.entries(recipes)) ids[name] = await farm.add(name, files);
  expect((await farm.once()).code).toBe(0);
  farm.git.commit('lib', lib('2'));
  const staging = () => farm.server.api('GET', '/api/v1/staging');
  const builds = async () => (await farm.newContainers()).filter((kind) => kind === 'build').length;
  await builds();
  const untilListed = (expected) =>
    farm.until(
      async () => `${await farm.listing()}` === `${expected}`,
      () => `${expected}`,
    );
  return Object.assign(farm, { ids, staging, builds, untilListed });
}

test('dependents that are not due are rebuilt in order, and nothing is published before the last', async () => {
  const gated = { depends: ['lib', 'mid'], links: ['f', 'mid'] };
  const farm = await beforeTransition({
    mid: app('mid', { library: 'libmid.so.1' }),
    top: app('top', gated),
  });
  const seen = new Set();
  await farm.queue(farm.ids.lib);
  farm.cron();
  await farm.until(async () => seen.add(`${await farm.listing()}`).size > 1);
  expect([...seen]).toEqual(['lib-1-1,mid-1.0-1,top-1.0-1', 'lib-2-1,mid-1.0-1.1,top-1.0-1.1']);
  const [, rebuild] = await farm.untilLogs(farm.ids.top, 2);
  expect(rebuild.text).toContain('Using the staged lib 2-1, mid 1.0-1.1');
  expect(await farm.builds()).toBe(3);
  const { targets } = await farm.server.api('GET', '/api/v1/status');
  expect(targets.map(({ outcome }) => outcome)).toEqual(['published', 'published', 'published']);
});

test('a member that fails keeps the set staged, which is not compiled again, and a mended one lets it out', async () => {
  const other = (version) =>
    fakeRecipe('other', { version, makedepends: ['lib'], build: [{ needFile: '/usr/lib/libf.so.1' }] });
  const farm = await beforeTransition({ app: oldApp('app'), tool: app('tool'), other: other('1') });
  farm.git.commit('other', other('2'));
  const stuck = { lib: 'staged 2-1', app: 'failed 1.0-1', tool: 'staged 1.0-1.1' };
  expect(await farm.once()).toMatchObject({ code: 1, outcomes: { ...stuck, other: 'published 2-1' } });
  expect(await farm.listing()).toEqual(['app-1.0-1', 'lib-1-1', 'other-2-1', 'tool-1.0-1']);
  expect((await farm.staging()).sets).toMatchObject([{ rebuilds: [{ name: 'app', failed: true }] }]);
  expect(await farm.builds()).toBe(4);

  expect(await farm.once()).toMatchObject({ code: 1, outcomes: stuck });
  expect(await farm.builds()).toBe(1);

  farm.git.commit('app', app('app', { version: '1.1' }));
  expect(await farm.once()).toMatchObject({
    code: 0,
    outcomes: { lib: 'published 2-1', app: 'published 1.1-1', tool: 'published 1.0-1.1' },
  });
  expect(await farm.builds()).toBe(1);
  expect(Object.values((await farm.once()).outcomes).join()).not.toMatch(/published|staged|skipped/);
});

test("a daemon tries a failing member once, and not at each change of the farm's", async () => {
  const farm = await beforeTransition({ app: oldApp('app'), tool: app('tool') });
  await farm.queue(farm.ids.lib);
  const daemon = farm.cron();
  await farm.untilLogs(farm.ids.tool, 2);
  const later = farm.clock.now() + DAY / 4;
  await farm.until(() => farm.clock.now() > later);
  expect(await farm.builds()).toBe(3);
  await farm.server.api('POST', `/api/v1/targets/${farm.ids.app}/pause`);
  await farm.untilListed(['app-1.0-1', 'lib-2-1', 'tool-1.0-1.1']);
  expect(daemon.output).not.toContain('Cannot');
});

test("a dependent's own update does not wait for a set that it, or another, holds up", async () => {
  const farm = await beforeTransition({ app: oldApp('app'), tool: app('tool') });
  await farm.once();
  farm.git.commit('app', oldApp('app', { version: '1.1' }));
  await farm.once();
  expect(await farm.listing()).toContain('app-1.1-1');
  farm.git.commit('tool', app('tool', { version: '1.1' }));
  await farm.once();
  expect(await farm.listing()).toEqual(['app-1.1-1', 'lib-1-1', 'tool-1.1-1']);
  const [{ builds }] = (await farm.staging()).sets;
  expect(builds.map(({ packages }) => packages[0].version)).toEqual(['2-1', '1.1-1.1']);
});

test('a build that needs the new version joins the set', async () => {
  const farm = await beforeTransition({ app: oldApp('app') });
  await farm.add('new', app('new', { depends: ['lib>=2'] }));
  expect((await farm.once()).outcomes).toMatchObject({ lib: 'staged 2-1', new: 'staged 1.0-1' });
  farm.git.commit('app', app('app'));
  await farm.once();
  expect(await farm.listing()).toEqual(['app-1.0-1.1', 'lib-2-1', 'new-1.0-1']);
});

test('a newer library replaces the staged one, and its dependents are built again under the same release', async () => {
  const farm = await beforeTransition({ app: oldApp('app'), tool: app('tool') });
  await farm.once();
  farm.git.commit('lib', lib('3'));
  farm.git.commit('app', app('app'));
  expect((await farm.once()).code).toBe(0);
  expect(await farm.listing()).toEqual(['app-1.0-1.1', 'lib-3-1', 'tool-1.0-1.1']);
  expect((await farm.staging()).broken).toEqual([]);
});

test.each([
  [
    'is dropped',
    async (farm) =>
      farm.server.api('DELETE', `/api/v1/staging/builds/${(await farm.staging()).sets[0].builds[0].id}`),
  ],
  ['goes back in its recipe', (farm) => farm.git.commit('lib', lib('1'))],
])('when a staged library %s, the farm settles on what is published', async (_name, undo) => {
  const farm = await beforeTransition({ app: oldApp('app'), tool: app('tool') });
  await farm.once();
  await undo(farm);
  expect((await farm.once()).code).toBe(0);
  expect((await farm.staging()).sets).toEqual([]);
  expect((await farm.once()).outcomes).toEqual({
    lib: 'unchanged 1-1',
    app: 'unchanged 1.0-1',
    tool: 'unchanged 1.0-1',
  });
});

test('an update with a dependency that nothing has is compiled once, and goes out when the distribution has it', async () => {
  const farm = await startInProcessFarm();
  await farm.distribution.serve();
  await farm.add('app', fakeRecipe('app'));
  await farm.once();
  farm.git.commit('app', fakeRecipe('app', { version: '2', runtime: ['later'] }));
  const held = await farm.once();
  expect(held).toMatchObject({ code: 1, outcomes: { app: 'staged 2-1' } });
  expect(held.messages.app).toContain('it needs later, which no repository has');
  await farm.newContainers();
  expect((await farm.once()).outcomes).toEqual({ app: 'staged 2-1' });
  expect(await farm.newContainers()).toEqual([]);

  farm.distribution.release('later');
  expect((await farm.once()).code).toBe(0);
  expect(await farm.listing()).toEqual(['app-2-1']);
  expect(await farm.newContainers()).toEqual(['survey']);
});

test('an update is not held for a dependency that is newer than the index', async () => {
  const farm = await startInProcessFarm();
  await farm.distribution.serve();
  const id = await farm.add('app', fakeRecipe('app'));
  farm.cron();
  for (const [version, runtime] of [
    ['1', []],
    ['2', []],
    ['3', ['fresh']],
  ]) {
    if (runtime.length > 0) farm.distribution.release('fresh');
    farm.git.commit('app', fakeRecipe('app', { version, runtime }));
    const start = farm.clock.now();
    await farm.queue(id);
    await farm.until(async () => `${await farm.listing()}` === `app-${version}-1`);
    expect(farm.clock.now() - start).toBeLessThan(30 * 60_000);
  }
});

test('a pinned package of the farm moves together with what pins it', async () => {
  const farm = await startInProcessFarm();
  const kern = await farm.add('kern', fakeRecipe('kern'));
  await farm.add('driver', fakeRecipe('driver', { makedepends: ['kern'], pins: ['kern'] }));
  await farm.once();
  await farm.queue(kern, true);
  expect((await farm.once()).outcomes).toEqual({ kern: 'published 1.0-1.1', driver: 'published 1.0-1.1' });
});
