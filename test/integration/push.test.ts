import { expect, test } from 'vitest';
import { fakeRecipe, followingCommits } from '../support/fake-recipe.js';
import { sendPush, WEBHOOK_SECRET } from '../support/forges.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('a burst of pushes to a source makes one build within 2 s, and a replay makes none', async () => {
  const farm = await startInProcessFarm({}, { webhook_secret: WEBHOOK_SECRET });
  const upstream = farm.git.url('upstream');
  farm.git.commit('upstream', {});
  const id = await farm.add('app-git', fakeRecipe('app-git', followingCommits(upstream)));
  await farm.once();
  farm.cron();

  for (let push = 0; push < 3; push++) {
    farm.git.commit('upstream', {});
    expect((await sendPush(farm.server, `${upstream}.git`)).data.targets).toEqual([id]);
  }
  const pushedAt = farm.clock.now() / 1000;
  const [, { start_time }] = await farm.untilLogs(id, 2);
  expect(start_time - pushedAt).toBeLessThanOrEqual(2);
  expect(await farm.listing()).toEqual(['app-git-r4-1']);

  await farm.newContainers();
  const asked = farm.git.asked('upstream');
  await sendPush(farm.server, upstream);
  await farm.until(() => farm.git.asked('upstream') > asked);
  await farm.clock.pass(60_000);
  expect([await farm.newContainers(), (await farm.logs(id)).length]).toEqual([[], 2]);
});
