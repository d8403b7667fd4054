import { expect, test } from 'vitest';
import { startDistribution } from '../../support/distribution.js';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startFarm } from '../../support/farm.js';
import { errorPage, startProxy } from '../../support/http.js';

// In each case a real client has the first version, and upgrades after every step.

async function farmWith(recipes, settings = {}) {
  const farm = await startFarm({ max_concurrent_builds: 2, ...settings });
  for (const [name, description] of Object.entries(recipes))
    await farm.add(name, fakeRecipe(name, description));
  farm.change = (name, description) =>
    farm.git.commit(name, fakeRecipe(name, { ...recipes[name], ...description }));
  expect((await farm.once()).code).toBe(0);
  return farm;
}

async function clientWith(farm, names, mirror = undefined) {
  const client = await farm.client();
  if (mirror) await client.run('bash', '-c', 'echo "Server = $0" >/etc/pacman.d/mirrorlist', mirror);
  await client.pacman('-Syu', ...names);
  /** It throws if pacman refuses the upgrade. */
  client.upgrade = async () => {
    await client.pacman('-Syu');
    return (await client.pacman('-Q', ...names)).trim().split('\n');
  };
  return client;
}

test('a library waits until its dependent compiles against it, and the program runs all the while', async () => {
  const farm = await farmWith({
    libf: { version: '1', library: 'libf.so.$pkgver' },
    app: { depends: ['libf'], links: ['f'], build: [{ needFile: '/usr/lib/libf.so.1' }] },
  });
  const client = await clientWith(farm, ['app', 'libf']);
  farm.change('libf', { version: '2' });
  expect(await farm.once()).toMatchObject({ code: 1, outcomes: { libf: 'staged 2-1', app: 'failed 1.0-1' } });
  expect(await client.upgrade()).toEqual(['app 1.0-1', 'libf 1-1']);
  await client.run('app');
  expect((await farm.cli('status')).stdout).toMatch(
    /Staged.*\n {2}libf 2-1 .*app failed to build against it/,
  );
  expect((await farm.cli('staging', 'list')).stdout).toContain(
    'app 1.0-1 needs libf.so.1, which libf 2-1 does not ship',
  );

  farm.change('app', { build: [] });
  expect(await farm.once()).toMatchObject({
    code: 0,
    outcomes: { libf: 'published 2-1', app: 'published 1.0-1.1' },
  });
  expect(await client.upgrade()).toEqual(['app 1.0-1.1', 'libf 2-1']);
  await client.run('app');
});

test('an update with an unmet dependency or a shared file waits for the operator', async () => {
  const shared = { files: { 'etc/shared': 'x' } };
  const farm = await farmWith({ needy: {}, clashing: {}, owner: shared });
  const client = await clientWith(farm, ['clashing', 'needy', 'owner']);
  farm.change('needy', { version: '2', runtime: ['nowhere'] });
  farm.change('clashing', { version: '2', ...shared });
  expect((await farm.once()).outcomes).toMatchObject({ needy: 'staged 2-1', clashing: 'staged 2-1' });
  expect(await client.upgrade()).toEqual(['clashing 1.0-1', 'needy 1.0-1', 'owner 1.0-1']);

  expect(await farm.cli('staging', 'drop', 'neddy')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('needy'),
  });
  expect((await farm.cli('staging', 'drop', 'needy')).stdout).toContain('Dropped needy 2-1');
  expect((await farm.cli('staging', 'release', 'clashing')).stdout).toContain('both have /etc/shared');
  expect((await farm.cli('staging', 'list')).stdout).toContain('Nothing is staged');
  // This shows that the hold was no false alarm.
  await expect(client.upgrade()).rejects.toThrow(/conflicting files/);
});

test('split packages go out together, even if the upload of one is refused', async () => {
  const farm = await farmWith({
    s: { version: '1', split: { s: { depends: ['s-data=$pkgver'] }, 's-data': {} } },
  });
  const client = await clientWith(farm, ['s', 's-data']);
  const proxy = await startProxy(farm.server.address);
  farm.atEnd(proxy.close);
  let uploads = 0;
  proxy.intercept = (request, response) =>
    request.url.includes('/publish') && ++uploads === 2 && errorPage(request, response, 413, 'Too Large');
  farm.change('s', { version: '2' });
  expect((await farm.once({ address: proxy.address })).outcomes).toEqual({ s: 'failed 2-1' });
  expect(await client.upgrade()).toEqual(['s 1-1', 's-data 1-1']);
  await farm.once({ address: proxy.address });
  expect(await client.upgrade()).toEqual(['s 2-1', 's-data 2-1']);
});

test('a package that pins another is rebuilt when that moves, in the distribution or in the farm', async () => {
  const distribution = await startDistribution();
  await distribution.release(fakeRecipe('kern'), { packager: 'old' });
  const pinning = { makedepends: ['kern', 'own'], pins: ['kern', 'own'] };
  const farm = await farmWith({ own: {}, driver: pinning }, distribution.settings);
  farm.atEnd(distribution.close);
  const client = await clientWith(farm, ['driver', 'kern', 'own'], distribution.settings.mirror_list);

  farm.change('own', { version: '2' });
  expect((await farm.once()).code).toBe(0);
  expect(await client.upgrade()).toEqual(['driver 1.0-1.1', 'kern 1.0-1', 'own 2-1']);

  await farm.newContainers();
  await farm.once();
  expect(await farm.newContainers()).toEqual([]);

  await distribution.release(fakeRecipe('kern', { version: '2' }), { packager: 'old' });
  expect((await farm.once()).outcomes).toMatchObject({ driver: 'published 1.0-1.2' });
  expect(await client.upgrade()).toEqual(['driver 1.0-1.2', 'kern 2-1', 'own 2-1']);
});
