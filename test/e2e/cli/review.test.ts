import { expect, test } from 'vitest';
import { startAurFarm } from '../../support/aur-farm.js';
import { fakeRecipe } from '../../support/fake-recipe.js';

test('the command line puts AUR targets under review, and points out those that are not', async () => {
  const farm = await startAurFarm();
  const levels = async () => (await farm.server.api('GET', '/api/v1/targets')).map(({ review }) => review);
  await farm.addAur('old', fakeRecipe('old'));
  await farm.add('own', fakeRecipe('own'));
  farm.aur.push('by-url', fakeRecipe('by-url'));
  farm.aur.push('fresh', fakeRecipe('fresh'), {
    Maintainer: null,
    LastModified: Math.floor(Date.now() / 1000) - 7200,
  });

  expect(await farm.cli('targets', 'add', farm.aur.cloneUrl('by-url'), 'farm')).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect((await farm.cli('aur', 'add', 'farm', 'fresh', '--no-deps')).stderr).toMatch(
    /^warning: fresh is an orphan, .* and was changed 2 h ago\./,
  );
  expect(await levels()).toEqual(['off', 'off', 'risky', 'risky']);
  expect(await farm.server.api('GET', '/api/v1/reviews', { state: 'approved' })).toMatchObject([
    { name: 'by-url', rule: 'added', maintainers: ['alice'] },
    { name: 'fresh', rule: 'added', maintainers: [] },
  ]);

  const doctor = async () => (await farm.cli('doctor', '--no-engine')).stdout;
  expect(await doctor()).toMatch(/warning review .*1 AUR target.*: old\. Run `vieter review enable`/);
  expect((await farm.cli('review', 'enable')).stdout).toContain('1 AUR target');
  expect(await levels()).toEqual(['risky', 'off', 'risky', 'risky']);
  expect(await doctor()).toMatch(/ok +review/);
});
