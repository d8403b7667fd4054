import { expect, test } from 'vitest';
import { resolveBases } from '../../shared/aur/resolve.js';
import { Aur } from '../../shared/aur/rpc.js';
import { startAurFarm } from '../support/aur-farm.js';
import { fakeRecipe } from '../support/fake-recipe.js';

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
