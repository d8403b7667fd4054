import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { errorPage } from '../support/http.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { publishNew } from '../support/packages.js';

async function farmBehindProxy() {
  const farm = await startInProcessFarm();
  const proxy = await farm.proxy();
  return { farm, proxy, viaProxy: { address: proxy.address } };
}

test('an upload on which the server keeps failing is reported, frees its slot, and is no answer to a later force', async () => {
  const { farm, proxy, viaProxy } = await farmBehindProxy();
  proxy.intercept = (request, response) =>
    request.url.startsWith('/cursed/publish') && errorPage(request, response, 504, 'Gateway Time-out');
  const cursed = await farm.add('cursed', fakeRecipe('cursed'), { repo: 'cursed' });
  await farm.add('sound', fakeRecipe('sound'));
  expect((await farm.once(viaProxy)).outcomes).toEqual({
    cursed: 'failed 1.0-1',
    sound: 'published 1.0-1',
  });
  expect(await farm.logs(cursed)).toMatchObject([
    { text: expect.stringMatching(/504.*The packages wait on disk/) },
  ]);

  await publishNew(farm.server, 'cursed', '1.0-1', { repo: 'cursed' });
  await farm.queue(cursed, true);
  await farm.cron().waitFor(/\[cursed #1\] published 1\.0-1\.1/);
});

test("a package on which the server keeps failing does not hold back the recipe's next commit", async () => {
  const { farm, proxy, viaProxy } = await farmBehindProxy();
  proxy.intercept = (request, response) =>
    Number(request.headers['content-length']) > 1e6 && errorPage(request, response, 504, 'Gateway Time-out');
  await farm.add('a', fakeRecipe('a', { noise: 2_000_000 }));
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'failed 1.0-1' });
  farm.git.commit('a', fakeRecipe('a', { version: '1.1' }));
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'published 1.1-1' });
  expect((await farm.logs(1)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
});

test('a rebuild that was half delivered is finished with no second compile', async () => {
  const { farm, proxy, viaProxy } = await farmBehindProxy();
  const id = await farm.add('a', fakeRecipe('a', { split: { a: {}, b: {} } }));
  await farm.once();
  await farm.queue(id, true);
  const first = farm.cron(viaProxy);
  let uploads = 0;
  await new Promise((resolve) => {
    proxy.intercept = ({ url }) => url.includes('/publish') && ++uploads === 2 && (resolve() ?? true);
  });
  await first.stop('SIGKILL');
  await farm.newContainers();

  await farm.cron().waitFor(/published 1\.0-1\.1/);
  expect([await farm.listing(), await farm.newContainers()]).toEqual([['a-1.0-1.1', 'b-1.0-1.1'], []]);
});

test("a proxy's 404 for a server that is down is no sign that the packages are gone", async () => {
  const { farm, proxy, viaProxy } = await farmBehindProxy();
  const notFound = (response) => response.writeHead(404).end('404 page not found\n');
  // This one replaces the text of the server's own 404s, which must still count.
  proxy.intercept = ({ url }, response) => url.endsWith('/packages/a') && notFound(response);
  const id = await farm.add('a', fakeRecipe('a'));
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'published 1.0-1' });

  let isAway = false;
  proxy.intercept = ({ url }, response) => {
    isAway ||= url.endsWith('/farm.db');
    return isAway && notFound(response);
  };
  await farm.queue(id);
  const daemon = farm.cron(viaProxy);
  await daemon.waitFor(/Waiting for the server\. No Vieter API answers/);
  proxy.intercept = undefined;
  await daemon.waitFor(/\[a #1\] unchanged/);
  expect(await farm.newContainers()).toEqual(['build']);
});

test.each([413, 500])('an upload that keeps getting %i gives way when a Git source moves', async (status) => {
  const { farm, proxy, viaProxy } = await farmBehindProxy();
  proxy.intercept = (request, response) =>
    request.url.includes('/publish') && errorPage(request, response, status, 'No');
  farm.git.commit('upstream', { file: '1' });
  const source = [`upstream::git+${farm.git.url('upstream')}`];
  await farm.add('a', fakeRecipe('a', { source, pkgver: { commits: 'upstream' } }));
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'failed r1-1' });
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'failed r1-1' });
  expect(await farm.newContainers()).toEqual(['build']);

  farm.git.commit('upstream', { file: '2' });
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'failed r2-1' });
  proxy.intercept = undefined;
  expect((await farm.once(viaProxy)).outcomes).toEqual({ a: 'published r2-1' });
  expect(await farm.newContainers()).toEqual(['build']);
});
