import { expect, test } from 'vitest';
import { mergeRequests } from '../../daemon/scheduler/state/target-state.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('a clean request is forced, outlives a later request, and empties the cache of that build alone', async () => {
  const farm = await startInProcessFarm();
  const target = await farm.add('a', fakeRecipe('a'));
  await farm.once();
  const ask = (flags) => farm.server.api('POST', '/api/v1/jobs/queue', { target, ...flags });
  await ask({ clean: true });
  await ask({});
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1.1' });
  await ask({ force: true });
  await farm.once();
  expect((await farm.logs(target)).map(({ text }) => text.includes('as --clean asks'))).toEqual([
    false,
    true,
    false,
  ]);
});

test('the daemon keeps a clean request over a forced one, whichever came first', () => {
  const forced = { reason: 'forced', forced: true };
  const clean = { ...forced, clean: true };
  expect([mergeRequests(forced, clean), mergeRequests(clean, forced)]).toEqual([clean, clean]);
});
