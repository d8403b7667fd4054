import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

const HOUR = 3600_000;
const outcomes = async (farm) => (await farm.once()).outcomes;

async function passHours(farm, hours) {
  const end = farm.clock.now() + hours * HOUR;
  await farm.until(() => farm.clock.now() > end);
  return await farm.newContainers();
}

test("a new version in the distribution rebuilds the target that names it, once, though it isn't due", async () => {
  const farm = await startInProcessFarm();
  await farm.distribution.serve();
  farm.distribution.release('qt', { version: '6.1' });
  const id = await farm.add('style', fakeRecipe('style'), { rebuild_on: 'qt\nmisspelled' });
  await farm.add('other', fakeRecipe('other', { depends: ['qt'] }));
  await farm.once();
  expect((await farm.logs(id))[0].text).toContain('No repository has a package misspelled');
  farm.cron();
  await passHours(farm, 1.5);

  farm.distribution.release('qt', { version: '6.2' });
  expect(await passHours(farm, 1.2)).toEqual(['survey', 'build']);
  expect(await farm.listing()).toEqual(['other-1.0-1', 'style-1.0-1.1']);
  expect((await farm.logs(id)).at(-1).text).toContain('qt went from 6.1-1 to 6.2-1');
  farm.distribution.release('unrelated');
  expect(await passHours(farm, 3)).toEqual(['survey']);
});

test('a package of the farm is built first, and a new name rebuilds once, and a removed one not at all', async () => {
  const farm = await startInProcessFarm();
  const id = await farm.add('module', fakeRecipe('module'));
  await farm.add('kernel', fakeRecipe('kernel'));
  await farm.once();
  const watch = (rebuild_on) => farm.server.api('PATCH', `/api/v1/targets/${id}`, { rebuild_on });
  await watch('kernel\nmodule');
  expect((await outcomes(farm)).module).toBe('published 1.0-1.1');
  expect((await outcomes(farm)).module).toBe('unchanged 1.0-1.1');

  farm.git.commit('kernel', fakeRecipe('kernel', { version: '2.0' }));
  farm.git.commit('module', fakeRecipe('module', { version: '1.1' }));
  expect(await outcomes(farm)).toEqual({ kernel: 'published 2.0-1', module: 'published 1.1-1' });
  // A recipe that changes with no new version is skipped, and that must not lose what it was built with.
  farm.git.commit('module', { README: '' });
  expect((await outcomes(farm)).module).toBe('skipped 1.1-1');
  expect((await outcomes(farm)).module).toBe('unchanged 1.1-1');
  await farm.server.api('POST', '/api/v1/jobs/queue', { target: 2, force: true });
  expect(await outcomes(farm)).toEqual({ kernel: 'published 2.0-1.1', module: 'published 1.1-1.1' });

  await watch('');
  farm.git.commit('kernel', fakeRecipe('kernel', { version: '3.0' }));
  expect((await outcomes(farm)).module).toBe('skipped 1.1-1.1');
});

test('a rebuild that a rollback forbids is tried once', async () => {
  const farm = await startInProcessFarm();
  await farm.add('module', fakeRecipe('module'), { rebuild_on: 'kernel' });
  await farm.add('kernel', fakeRecipe('kernel'));
  await farm.once();
  farm.git.commit('module', fakeRecipe('module', { version: '2.0' }));
  await farm.once();
  await farm.server.api('POST', '/api/v1/repos/farm/x86_64/packages/module/rollback');
  farm.git.commit('kernel', fakeRecipe('kernel', { version: '2.0' }));
  expect((await outcomes(farm)).module).toBe('skipped 1.0-1');
  expect((await outcomes(farm)).module).toBe('unchanged 1.0-1');
});

test('targets that name each other come to rest', async () => {
  const farm = await startInProcessFarm();
  for (const [name, rebuild_on] of Object.entries({ a: 'b', b: 'c', c: 'a' }))
    await farm.add(name, fakeRecipe(name), { rebuild_on });
  await farm.once();
  await farm.once();
  const [a] = await farm.listing();
  farm.git.commit('b', fakeRecipe('b', { version: '2.0' }));
  await farm.once();
  expect((await farm.listing())[0]).not.toBe(a);
  expect(Object.values(await outcomes(farm))).toEqual(Array(3).fill(expect.stringMatching(/^unchanged/)));
});

test('a rebuild waits for a mirror that still has the old version', async () => {
  const farm = await startInProcessFarm();
  await farm.distribution.serve();
  farm.distribution.release('qt', { version: '6.1' });
  const id = await farm.add('style', fakeRecipe('style'), { rebuild_on: 'qt' });
  await farm.add('other', fakeRecipe('other'));
  await farm.once();
  await farm.server.api('POST', `/api/v1/targets/${id}/pause`);
  const old = farm.distribution.packages.get('qt');
  farm.distribution.release('qt', { version: '6.2' });
  farm.cron();
  expect((await passHours(farm, 2.5)).at(-1)).toBe('survey');

  farm.distribution.packages.set('qt', old);
  await farm.server.api('POST', '/api/v1/jobs/queue', { target: id });
  await farm.until(async () => (await farm.logs(id)).length === 2);
  expect((await farm.logs(id))[1].text).toContain('The mirror is behind: it still has qt 6.1-1');
  farm.distribution.release('qt', { version: '6.2' });
  await farm.until(async () => (await farm.listing()).includes('style-1.0-1.1'));
});
