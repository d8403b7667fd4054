import { expect, test } from 'vitest';
import { startAurFarm } from '../support/aur-farm.js';
import { DAY, HOUR } from '../support/fake-clock.js';
import { fakeRecipe } from '../support/fake-recipe.js';

test('Git is asked only about what the RPC shows as changed, and about all while the RPC is down', async () => {
  const farm = await startAurFarm();
  await farm.addAur('a', fakeRecipe('a'));
  await farm.addAur('b', fakeRecipe('b'));
  // The RPC knows no package of this base's name.
  await farm.addAur('split', fakeRecipe('part'), { Name: 'part' });
  farm.aur.push('lone', fakeRecipe('lone'));
  await farm.add('lone', undefined, { kind: 'url', url: farm.aur.url('cgit/aur.git/plain/PKGBUILD?h=lone') });
  await farm.once();
  await farm.once();
  farm.asked();
  expect(Object.values((await farm.once()).outcomes)).toEqual(Array(4).fill('unchanged 1.0-1'));
  expect(farm.asked()).toEqual(['rpc']);

  farm.aur.push('a', fakeRecipe('a', { version: '2.0' }));
  farm.aur.push('lone', fakeRecipe('lone', { version: '2.0' }));
  expect((await farm.once()).outcomes).toMatchObject({ a: 'published 2.0-1', lone: 'published 2.0-1' });
  expect(farm.asked()).toEqual(['rpc', 'a', 'lone']);

  farm.aur.push('b', fakeRecipe('b', { version: '2.0' }));
  farm.aur.rpcStatus = 429;
  const { code, outcomes, output } = await farm.once();
  expect([code, outcomes.b]).toEqual([0, 'published 2.0-1']);
  expect(farm.asked()).toEqual(['rpc', 'a', 'b', 'lone', 'split']);
  expect(output.match(/checked with Git until the RPC answers/g)).toHaveLength(1);
});

test('a commit that the RPC does not show is found on request, or by the rolling check', async () => {
  const farm = await startAurFarm();
  const asked = await farm.addAur('asked', fakeRecipe('asked'));
  await farm.addAur('quiet', fakeRecipe('quiet'));
  await farm.once();
  for (const name of ['asked', 'quiet']) farm.aur.commit(`${name}.git`, fakeRecipe(name, { version: '2.0' }));
  await farm.queue(asked);
  expect((await farm.once()).outcomes).toEqual({ asked: 'published 2.0-1', quiet: 'unchanged 1.0-1' });
  farm.clock.jump(8 * DAY);
  expect((await farm.once()).outcomes.quiet).toBe('published 2.0-1');
});

test('a long 429 defers the targets, with no log, no failure and no lost request', async () => {
  const farm = await startAurFarm();
  const ids = [await farm.addAur('a', fakeRecipe('a')), await farm.addAur('b', fakeRecipe('b'))];
  await farm.add('elsewhere', fakeRecipe('elsewhere'));
  farm.aur.gitStatus = 429;
  expect(await farm.once()).toMatchObject({
    code: 1,
    outcomes: { a: 'deferred', b: 'deferred', elsewhere: 'published 1.0-1' },
  });

  for (const id of ids) await farm.queue(id, true);
  const daemon = farm.cron();
  await farm.clock.pass(HOUR / 4);
  expect(daemon.lines.filter(({ level }) => level >= 50)).toEqual([]);
  farm.aur.gitStatus = undefined;
  for (const id of ids)
    expect(await farm.untilLogs(id)).toMatchObject([
      { outcome: 'published', text: expect.stringContaining('forced') },
    ]);
});

test("a 429 for a build's clone defers it too", async () => {
  const farm = await startAurFarm();
  const id = await farm.addAur('a', fakeRecipe('a'));
  const { intercept } = farm.aur;
  farm.aur.intercept = (request, response) =>
    farm.aur.asked('a.git') > 1
      ? response.writeHead(429, { 'retry-after': '7200' }).end()
      : intercept(request, response);
  expect([(await farm.once()).outcomes, await farm.logs(id)]).toEqual([{ a: 'deferred' }, []]);
});
