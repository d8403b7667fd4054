import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startAurFarm } from '../support/aur-farm.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { signIn } from '../support/reports.js';
import { startWebhook } from '../support/webhook.js';

async function setUp() {
  const hook = await startWebhook();
  const farm = await startAurFarm({}, { notify_url: hook.address });
  /** Runs a pass, and gives the kind of each target's notice. */
  const noticesAfterPass = async (settings = {}) => {
    expect((await farm.once(settings)).code).toBe(0);
    const { targets } = await farm.server.api('GET', '/api/v1/status');
    return Object.fromEntries(targets.map(({ name, aur_notice }) => [name, aur_notice?.kind]));
  };
  return { farm, hook, noticesAfterPass };
}

test('a deleted or orphaned package is told once, and its notice lasts as long as its cause', async () => {
  const { farm, hook, noticesAfterPass } = await setUp();
  const { aur } = farm;
  for (const name of ['deleted', 'purged', 'orphan', 'renamed']) await farm.addAur(name, fakeRecipe(name));
  expect(await noticesAfterPass()).toEqual({});

  for (const name of ['deleted', 'purged']) aur.packages.delete(name);
  rmSync(aur.folder('purged.git'), { recursive: true });
  aur.packages.get('orphan').Maintainer = null;
  aur.push('renamed', fakeRecipe('new-name'), { Name: 'new-name' });
  const notices = { deleted: 'deleted', purged: 'deleted', orphan: 'orphaned' };
  expect(await noticesAfterPass()).toEqual(notices);
  expect(await noticesAfterPass()).toEqual(notices);
  aur.rpcStatus = 500;
  expect(await noticesAfterPass()).toEqual(notices);
  aur.rpcStatus = undefined;
  await farm.restartServer();
  const page = await farm.server.get('/', { cookie: await signIn(farm.server) });
  expect(`${page.bytes}`).toContain('was deleted from the AUR');

  aur.push('deleted', fakeRecipe('deleted'), { Maintainer: null });
  aur.packages.get('orphan').Maintainer = 'bob';
  expect(await noticesAfterPass()).toEqual({ deleted: 'orphaned', purged: 'deleted' });
  await farm.until(() => hook.alerts.length >= 4);
  expect(hook.titles()).toEqual([
    'deleted (farm) was deleted from the AUR',
    'purged (farm) was deleted from the AUR',
    'orphan (farm) is an orphan on the AUR',
    'deleted (farm) is an orphan on the AUR',
  ]);

  await farm.server.api('PATCH', '/api/v1/targets/2', { url: farm.git.url('purged') });
  farm.git.commit('purged', fakeRecipe('purged'));
  expect(await noticesAfterPass()).toEqual({ deleted: 'orphaned' });
});

test('a move to the distribution is told once, and the deletion that follows it is not', async () => {
  const { farm, hook, noticesAfterPass } = await setUp();
  await farm.distribution.serve();
  await farm.addAur('moved', fakeRecipe('moved'));
  await farm.addAur('provided', fakeRecipe('provided'));
  await farm.add('patched', fakeRecipe('patched'));
  await noticesAfterPass();
  farm.distribution.release('moved', { version: '2.0', provides: ['provided'] });
  farm.distribution.release('patched');
  expect(await noticesAfterPass()).toEqual({ moved: 'in-distribution' });

  farm.aur.packages.delete('moved');
  farm.aur.packages.get('provided').Maintainer = null;
  expect(await noticesAfterPass()).toEqual({ moved: 'in-distribution', provided: 'orphaned' });
  await farm.until(() => hook.alerts.length >= 2);
  expect(hook.alerts).toMatchObject([
    { event: 'in-distribution', lines: ['moved 2.0-1'] },
    { event: 'orphaned' },
  ]);
});
