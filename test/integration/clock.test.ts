import { expect, test } from 'vitest';
import { DAY } from '../support/fake-clock.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

const YEAR = 366 * DAY;

/** A farm in June, with a target that is due at each New Year, and fails. */
async function yearlyFarm() {
  const farm = await startInProcessFarm({ log_level: 'DEBUG' });
  farm.clock.jump(new Date(2030, 5, 1).getTime() - farm.clock.now());
  const id = await farm.add('a', fakeRecipe('a', { build: [{ fail: true }] }), { schedule: '0 0 1 1' });
  return { farm, id };
}

test('a time missed while the daemon was down is made up once', async () => {
  const { farm, id } = await yearlyFarm();
  const first = farm.cron();
  await first.waitFor(/next due at 2031-01-01 00:00:00/);
  await first.stop();

  farm.clock.jump(3 * YEAR);
  const later = farm.cron();
  await later.waitFor(/failed 1\.0-1/);
  await later.stop();
  await farm.cron().waitFor(/next due at 2034-01-01 00:00:00/);
  expect(await farm.logs(id)).toHaveLength(1);
});

test.each([
  ['forward', 'one build', 3, ['failed']],
  ['back', 'none', -3, []],
])('under a running daemon, a jump %s makes %s', async (direction, _, years, outcomes) => {
  const { farm, id } = await yearlyFarm();
  const daemon = farm.cron();
  // The list of targets is announced before the scheduler first reads the clock.
  await daemon.waitFor(/next due at/);

  farm.clock.jump(years * YEAR);
  expect((await daemon.waitFor(/The clock jumped (\w+)/))[1]).toBe(direction);
  await farm.until(async () => {
    const [{ phase, next_run }] = (await farm.server.api('GET', '/api/v1/status')).targets;
    const ahead = next_run * 1000 - farm.clock.now();
    return phase === 'idle' && ahead > 0 && ahead <= YEAR;
  });
  expect(await daemon.stop()).toBe(0);
  expect((await farm.logs(id)).map(({ outcome }) => outcome)).toEqual(outcomes);
});
