import { expect, test } from 'vitest';
import { describeOrigin, describeTriggers } from '../../shared/api/explanation.js';
import { fakeRecipe, followingCommits } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('a target is explained by what it was built from, what blocks it and what needs it', async () => {
  const farm = await startInProcessFarm();
  const head = farm.git.commit('upstream', {});
  const tool = await farm.add('tool', fakeRecipe('tool', followingCommits(farm.git.url('upstream'))));
  const lib = await farm.add('lib', fakeRecipe('lib', { check: [{ fail: true }] }));
  const app = await farm.add('app', fakeRecipe('app', { depends: ['lib', 'tool'] }));
  await farm.once();
  const why = async (id) => (await farm.server.api('GET', `/api/v1/targets/${id}/why`))[0];

  expect(await why(app)).toMatchObject({
    depends_on: [{ name: 'tool' }, { name: 'lib' }],
    waits_for: [
      'It needs lib, whose last build failed.',
      'Its last build found no package that provides lib.',
    ],
    status: { diagnosis: { reason: expect.stringMatching(/^Blocked by lib/) } },
  });
  expect(await why(lib)).toMatchObject({
    needed_by: [{ name: 'app' }],
    status: { diagnosis: { reason: 'check() failed.', setting: 'no_check' } },
  });
  const built = await why(tool);
  expect(describeOrigin(built)[1]).toBe(`${farm.git.url('upstream')} at ${head.slice(0, 12)}`);
  expect(describeTriggers(built)).toContain(
    `A check builds it if ${farm.git.url('upstream')} gets a commit.`,
  );
});
