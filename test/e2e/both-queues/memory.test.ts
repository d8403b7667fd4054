import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';

const GIB = 1024 ** 3;
const TWO_SLOTS = { max_concurrent_builds: 2 };

const untilStatus = (farm, id, matches) =>
  farm.until(async () =>
    (await farm.server.api('GET', '/api/v1/status')).targets.some(
      (one) => one.target_id === id && matches(one),
    ),
  );

test('builds whose peaks exceed the machine take turns, and the status says why and for how long', async () => {
  const farm = await startInProcessFarm(TWO_SLOTS);
  const build = [{ useMemory: 5 * GIB }];
  const a = await farm.add('a', fakeRecipe('a', { build }));
  const b = await farm.add('b', fakeRecipe('b', { build }));
  await farm.once();
  const [log] = await farm.logs(a);
  expect(log.peak_memory).toBe(5 * GIB);
  expect((await farm.cli('logs', 'info', String(log.id))).stdout).toMatch(/peak memory +5 GiB/);

  const gate = farm.gate();
  for (const name of ['a', 'b'])
    farm.git.commit(name, fakeRecipe(name, { version: '2.0', build: [...build, gate.action] }));
  farm.cron();
  await farm.queue(a);
  await gate.reached();
  await farm.queue(b);
  await untilStatus(farm, b, (one) => one.waits_for_memory);
  expect((await farm.cli('status')).stdout).toMatch(
    /Running:\n.* a .*for \d+ \w+, usually \d+ s\nQueued:\n.* b .*waiting for memory/,
  );
  expect(gate.arrived).toBe(1);

  gate.open();
  expect((await farm.untilLogs(b, 2))[1]).toMatchObject({
    outcome: 'published',
    text: expect.stringContaining('this one usually needs 5 GiB'),
  });
});

/** Starts `hungry` while another build waits at a gate. */
async function besideAnother(build, settings = {}) {
  const farm = await startInProcessFarm({ ...TWO_SLOTS, ...settings });
  const gate = farm.gate();
  const other = await farm.add('other', fakeRecipe('other', { build: [gate.action] }));
  const hungry = await farm.add('hungry', fakeRecipe('hungry', { build }));
  farm.cron();
  await farm.queue(other);
  await gate.reached();
  await farm.queue(hungry);
  return { farm, gate, hungry };
}

test('a build that runs out of memory beside another is tried once more, alone and in the same log', async () => {
  const { farm, gate, hungry } = await besideAnother([{ print: 'about-to-eat' }, { exhaustMemory: true }]);
  await untilStatus(farm, hungry, (one) => one.waits_for_memory);
  gate.open();
  const [{ outcome, text }] = await farm.untilLogs(hungry);
  expect(outcome).toBe('out-of-memory');
  expect(text.match(/about-to-eat|once more, alone|Waiting for the other/g)).toEqual([
    'about-to-eat',
    'once more, alone',
    'Waiting for the other',
    'about-to-eat',
  ]);
});

test('a cancel ends the wait for the second try, and keeps the log of the first', async () => {
  const { farm, gate, hungry } = await besideAnother([{ print: 'about-to-eat' }, { exhaustMemory: true }]);
  await untilStatus(farm, hungry, (one) => one.waits_for_memory);
  await farm.cli('targets', 'cancel', 'hungry');
  expect(await farm.untilLogs(hungry)).toMatchObject([
    { outcome: 'cancelled', text: expect.stringContaining('about-to-eat') },
  ]);
  gate.open();
});

test('a build that reached its own limit gets no second try', async () => {
  const build = [{ useMemory: GIB }, { exhaustMemory: true }];
  const { farm, gate, hungry } = await besideAnother(build, { build_memory: '1 GiB' });
  expect(await farm.untilLogs(hungry)).toMatchObject([
    { outcome: 'out-of-memory', peak_memory: GIB, text: expect.not.stringContaining('alone') },
  ]);
  gate.open();
});
