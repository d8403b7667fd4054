import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { recipe } from '../../support/recipes.js';

const FAILS = 'build() { false; }';

test('a failed dependency blocks a dependent, unless its published version serves', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  await farm.add('lib', recipe('lib', 'provides=("virtual=$pkgver")'));
  await farm.once();

  farm.git.commit('lib', recipe('lib', `provides=("virtual=$pkgver")\n${FAILS}`, '2.0'));
  await farm.add(
    'modest',
    recipe('modest', "makedepends=('virtual>=1')\nbuild() { test -f /usr/share/lib.txt; }"),
  );
  const eager = await farm.add('eager', recipe('eager', "checkdepends=('lib>=2')\ncheck() { :; }"));
  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({ lib: 'failed 2.0-1', modest: 'published 1.0-1', eager: 'blocked 1.0-1' });
  expect(messages.eager).toBe('Blocked by lib #1: nothing published provides lib>=2.');
  expect(await farm.logs(eager)).toMatchObject([{ outcome: 'blocked', exit_code: 1 }]);

  // The blocked target is not due, and is built as soon as what it lacked is there.
  farm.git.commit('lib', recipe('lib', '', '2.1'));
  await farm.queue(1);
  await farm.cron().waitFor(/\[eager #3\] published 1\.0-1/);
});

test('a cycle is named, and stalls nothing else', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  await farm.add('hen', recipe('hen', 'depends=(egg)'));
  await farm.add('egg', recipe('egg', 'depends=(hen)'));
  await farm.add('other', recipe('other'));
  const { outcomes, output } = await farm.once();
  expect(outcomes).toEqual({ hen: 'blocked 1.0-1', egg: 'blocked 1.0-1', other: 'published 1.0-1' });
  expect(output).toMatch(/A dependency cycle: (hen #1, egg #2|egg #2, hen #1)/);
});
