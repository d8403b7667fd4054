import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';

test("the daemon's limits reach a build, which has outcomes of its own for time and memory", async () => {
  const farm = await startInProcessFarm();
  const limits = { build_memory: '128 MiB', build_cpus: 64, build_processes: 100, build_open_files: 512 };
  const eats = [{ print: 'about-to-eat' }, { exhaustMemory: true }];
  const hungry = await farm.add('hungry', fakeRecipe('hungry', { check: eats }));
  expect((await farm.once(limits)).messages.hungry).toContain('Raise build_memory from 128 MiB');
  expect(farm.engine.events.at(-1).spec.limits).toMatchObject({
    memory: 128 * 1024 ** 2,
    cpus: 64,
    processes: 100,
    openFiles: 512,
  });
  expect(await farm.logs(hungry)).toMatchObject([
    { outcome: 'out-of-memory', exit_code: 137, text: expect.stringContaining('about-to-eat') },
  ]);

  const build = [{ print: 'first-words' }, { flood: 1_000_000 }, { print: 'last-words' }, { hang: true }];
  farm.git.commit('hungry', fakeRecipe('hungry', { build }));
  expect((await farm.once({ default_build_timeout: 30, build_log_size: '8 KiB' })).outcomes).toEqual({
    hungry: 'timed-out 1.0-1',
  });
  const timedOut = (await farm.logs(hungry))[1];
  expect(timedOut).toMatchObject({
    exit_code: 124,
    text: expect.stringMatching(/first-words.*of output is left out.*last-words/s),
  });
  expect(timedOut.text.length).toBeLessThan(9000);
  expect(await farm.containers()).toEqual([]);
});
