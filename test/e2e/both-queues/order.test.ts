import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';

test('a failed dependency blocks a dependent, unless its published version serves', async () => {
  const farm = await startInProcessFarm({ max_concurrent_builds: 2 });
  await farm.add('lib', fakeRecipe('lib', { provides: ['virtual=$pkgver'] }));
  await farm.once();

  farm.git.commit(
    'lib',
    fakeRecipe('lib', { version: '2.0', provides: ['virtual=$pkgver'], build: [{ fail: true }] }),
  );
  await farm.add(
    'modest',
    fakeRecipe('modest', { makedepends: ['virtual>=1'], build: [{ needFile: '/usr/share/lib.txt' }] }),
  );
  const eager = await farm.add('eager', fakeRecipe('eager', { checkdepends: ['lib>=2'], check: [] }));
  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({ lib: 'failed 2.0-1', modest: 'published 1.0-1', eager: 'blocked 1.0-1' });
  expect(messages.eager).toBe('Blocked by lib #1: nothing published provides lib>=2.');
  expect(await farm.logs(eager)).toMatchObject([{ outcome: 'blocked', exit_code: 1 }]);

  // The blocked target is not due, and is built as soon as what it lacked is there.
  farm.git.commit('lib', fakeRecipe('lib', { version: '2.1' }));
  await farm.queue(1);
  await farm.cron().waitFor(/\[eager #3\] published 1\.0-1/);
});

test('a cycle is named, and stalls nothing else', async () => {
  const farm = await startInProcessFarm({ max_concurrent_builds: 2 });
  await farm.add('hen', fakeRecipe('hen', { depends: ['egg'] }));
  await farm.add('egg', fakeRecipe('egg', { depends: ['hen'] }));
  await farm.add('other', fakeRecipe('other'));
  const { outcomes, output } = await farm.once();
  expect(outcomes).toEqual({ hen: 'blocked 1.0-1', egg: 'blocked 1.0-1', other: 'published 1.0-1' });
  expect(output).toMatch(/A dependency cycle: (hen #1, egg #2|egg #2, hen #1)/);
});
