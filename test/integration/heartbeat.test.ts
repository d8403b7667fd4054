import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

const FIVE_MINUTES = 300_000;

/** An idle daemon behind a proxy. `beats` gets, for each heartbeat, whether it listed the targets. */
async function idleFarm() {
  const farm = await startInProcessFarm();
  await farm.add('a', fakeRecipe('a'));
  const proxy = await farm.proxy();
  const beats = [];
  proxy.intercept = (request) => {
    if (!request.url.startsWith('/api/v1/daemons/')) return;
    request.once('data', (body) => beats.push(body.includes('"targets":')));
  };
  farm.cron({ address: proxy.address, api_update_frequency: 1000 });
  const isListed = async () => (await farm.server.api('GET', '/api/v1/status')).targets[0].next_run > 0;
  await farm.until(isListed);
  await farm.clock.pass(60_000);
  beats.length = 0;
  return { farm, proxy, beats, isListed };
}

test('an idle daemon lists its targets again only for a server that has lost them', async () => {
  const { farm, beats, isListed } = await idleFarm();
  await farm.clock.pass(FIVE_MINUTES);
  expect(beats.length).toBeGreaterThanOrEqual(9);
  expect(beats).not.toContain(true);
  expect(await isListed()).toBe(true);

  const before = farm.clock.now();
  await farm.restartServer();
  await farm.until(isListed);
  expect(farm.clock.now() - before).toBeLessThan(FIVE_MINUTES);
});

test('an older server, which names no list in its answer, gets the targets each time', async () => {
  const { farm, proxy, beats } = await idleFarm();
  const note = proxy.intercept;
  proxy.intercept = (request, response) => {
    note(request);
    return request.url.startsWith('/api/v1/daemons/') && response.end('{"message":"","data":""}');
  };
  await farm.until(() => beats.length >= 4);
  expect(beats.slice(0, 4)).toEqual([false, true, true, true]);
});
