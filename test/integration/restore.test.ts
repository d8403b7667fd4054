import { expect, test } from 'vitest';
import { restoreBackup } from '../../daemon/server/backup/restore.js';
import { takeBackup } from '../../daemon/server/backup/take-backup.js';
import { ApiClient } from '../../shared/api/client.js';
import { serverKeys } from '../../shared/config/keys/server.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { decide, waiting } from '../support/reviews.js';

// After a restore, no file name is used again that the daemon knows was used after the backup.

/** Backs the server up, and resolves to the function that puts the restored server in its place. */
async function backUp(farm) {
  const [folder, client] = [farm.newFolder('backup'), new ApiClient(farm.server)];
  await takeBackup(client, folder).finally(() => client.close());
  return async () => {
    const data_dir = farm.newFolder('restored');
    await restoreBackup(folder, serverKeys.parse({ data_dir }), farm.clock);
    await farm.restartServer({ data_dir });
    farm.clock.jump(2000);
  };
}

const pass = async (farm) => (await farm.once()).outcomes;
const app = (version, more = {}) => fakeRecipe('app', { version, ...more });

test('a lost version is built with a raised release, also when the recipe returns to it later', async () => {
  const farm = await startInProcessFarm();
  await farm.add('app', app('1'));
  await pass(farm);
  const restore = await backUp(farm);
  for (const version of ['2', '3']) {
    farm.git.commit('app', app(version));
    expect(await pass(farm)).toEqual({ app: `published ${version}-1` });
  }
  await restore();
  expect(await pass(farm)).toEqual({ app: 'published 3-1.1' });
  farm.git.commit('app', app('2'));
  expect(await pass(farm)).toEqual({ app: 'published 2-1.1' });
  farm.git.commit('app', app('4'));
  expect(await pass(farm)).toEqual({ app: 'published 4-1' });
});

test("a lost rebuild's release is not used by the next rebuild", async () => {
  const farm = await startInProcessFarm();
  const id = await farm.add('app', app('1'));
  await pass(farm);
  const restore = await backUp(farm);
  await farm.queue(id, true);
  expect(await pass(farm)).toEqual({ app: 'published 1-1.1' });
  await restore();
  expect(await pass(farm)).toEqual({ app: 'skipped 1-1' });
  await farm.queue(id, true);
  expect(await pass(farm)).toEqual({ app: 'published 1-1.2' });
});

test('a target that the backup lacks keeps its used versions when it is added again under another id', async () => {
  const farm = await startInProcessFarm();
  const restore = await backUp(farm);
  await farm.add('app', app('1'));
  await pass(farm);
  await restore();
  await farm.add('other', fakeRecipe('other', { version: '1' }));
  expect(await pass(farm)).toEqual({ other: 'published 1-1' });
  await farm.add('app');
  expect(await pass(farm)).toMatchObject({ app: 'published 1-1.1' });
});

test('a recipe that was approved after the backup is held again, and then gets a raised release', async () => {
  const farm = await startInProcessFarm();
  const approve = async () => decide(farm, (await waiting(farm))[0].id, 'approve');
  await farm.add('app', app('1'), { review: 'risky' });
  await pass(farm);
  const restore = await backUp(farm);
  farm.git.commit('app', app('2', { build: [{ print: 'new code' }] }));
  await pass(farm);
  await approve();
  expect(await pass(farm)).toEqual({ app: 'published 2-1' });
  await restore();
  await pass(farm);
  expect(await farm.listing()).toEqual(['app-1-1']);
  await approve();
  expect(await pass(farm)).toEqual({ app: 'published 2-1.1' });
});

test('a set that was staged in the backup, and published later, is built again under new names', async () => {
  const lib = (version) => fakeRecipe('lib', { version, library: 'libf.so.$pkgver' });
  const linked = { depends: ['lib'], links: ['f'] };
  const farm = await startInProcessFarm();
  await farm.add('lib', lib('1'));
  await farm.add('app', app('1', { ...linked, build: [{ needFile: '/usr/lib/libf.so.1' }] }));
  await farm.add('tool', fakeRecipe('tool', { version: '1', ...linked }));
  await pass(farm);
  farm.git.commit('lib', lib('2'));
  expect(await pass(farm)).toEqual({ lib: 'staged 2-1', app: 'failed 1-1', tool: 'staged 1-1.1' });
  const restore = await backUp(farm);
  farm.git.commit('app', app('2', linked));
  await pass(farm);
  expect(await farm.listing()).toEqual(['app-2-1', 'lib-2-1', 'tool-1-1.1']);

  await restore();
  expect(await farm.listing()).toEqual(['app-1-1', 'lib-1-1', 'tool-1-1']);
  await pass(farm);
  expect(await farm.listing()).toEqual(['app-2-1.1', 'lib-2-1.1', 'tool-1-1.2']);
});
