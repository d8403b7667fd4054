import { expect, onTestFinished, test } from 'vitest';
import { startAur } from '../../support/aur.js';
import { publishNew } from '../../support/packages.js';
import { MAIN, run, runVieter, vieterEnv } from '../../support/process.js';
import { startTestServer } from '../../support/server.js';

async function setUp(packages) {
  const [aur, server, mirror] = await Promise.all([startAur(packages), startTestServer(), startTestServer()]);
  onTestFinished(() => Promise.all([aur.close(), server.stop(), mirror.stop()]));
  await publishNew(mirror, 'bash', '5-1', { repo: 'core', fields: { provides: 'sh' } });
  await publishNew(mirror, 'old', '1-1', { repo: 'extra' });
  const settings = {
    address: server.address,
    api_key: server.apiKey,
    aur_url: aur.address,
    mirror_list: `${mirror.address}/$repo/$arch`,
  };
  const bases = async () =>
    (await server.api('GET', '/api/v1/targets', { limit: 1000 })).map(({ url }) =>
      url.slice(aur.address.length + 1, -4),
    );
  const piped = (input, ...args) =>
    run(process.execPath, [MAIN, ...args], { input, env: vieterEnv(settings) });
  return { aur, server, bases, piped, vieter: (...args) => runVieter(['aur', ...args], settings) };
}

const PACKAGES = [
  {
    Name: 'app',
    Description: 'An app\u001b[2J',
    Depends: ['sh', 'libc++', 'old>=2', 'farmed'],
    MakeDepends: ['virtual'],
    CheckDepends: ['nowhere'],
  },
  { Name: 'libc++', PackageBase: 'llvm', Depends: ['llvm-libs', 'app'] },
  { Name: 'llvm-libs', PackageBase: 'llvm' },
  { Name: 'old', Version: '2.0-1' },
  { Name: 'farmed' },
  { Name: 'bash' },
  { Name: 'impl-git', Provides: ['virtual'], Popularity: 9 },
  { Name: 'impl', Provides: ['virtual=1'], Popularity: 1, Depends: ['deep'] },
  { Name: 'deep' },
];

test('each base is added once, dependencies first, and only what nothing else provides', async () => {
  const { server, bases, vieter } = await setUp(PACKAGES);
  await publishNew(server, 'farmed', '1-1', { repo: 'farm' });
  expect((await vieter('add', 'farm', 'app', '--dry-run')).stdout).toMatch(/deep +would add +impl/);
  expect(await bases()).toEqual([]);

  const { code, stderr } = await vieter('add', 'farm', 'app');
  expect([code, stderr]).toEqual([0, expect.stringContaining('app needs nowhere, which nothing provides')]);
  expect(await bases()).toEqual(['llvm', 'old', 'deep', 'impl', 'app']);
  expect(
    JSON.parse((await vieter('add', 'farm', 'app', '--json')).stdout).map(({ action }) => action),
  ).toEqual(Array(5).fill('present'));
  expect((await vieter('add', 'other', 'app', '--no-deps', '--raw')).stdout).toBe('6\n');
});

test('an unknown name adds nothing', async () => {
  const { bases, vieter } = await setUp(PACKAGES);
  expect(await vieter('add', 'farm', 'deep', 'typo')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no package named typo'),
  });
  expect(await bases()).toEqual([]);
});

test("a machine's list is added less its unknown names, and its dependencies go when nothing needs them", async () => {
  const { server, bases, piped } = await setUp(PACKAGES);
  const out = async (...args) => (await piped('', ...args)).stdout;
  expect(await piped('', 'aur', 'add', 'farm', '-')).toMatchObject({ code: 2 });
  const list = 'impl\nimpl-debug\nmine\n$(odd)\nold\n';
  // Under review, the uploads below would have to name an approved recipe.
  expect(await piped(list, 'aur', 'add', 'farm', '-', '--review', 'off')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no package named mine, $(odd).'),
  });
  expect(await bases()).toEqual(['old', 'deep', 'impl']);
  expect(await out('targets', 'prune')).toBe('There is nothing to prune.\n');

  for (const [index, name] of ['old', 'deep', 'impl'].entries())
    await publishNew(server, name, '1-1', { repo: 'farm', query: { target: index + 1 } });
  expect(await out('targets', 'remove', 'old')).toContain('Its packages stay: old.');
  expect(await out('targets', 'remove', 'impl', '--packages')).toContain('went with it: impl.');
  expect(await out('targets', 'prune', '--dry-run', '--raw')).toBe('2\tdeep\tfarm\twould remove\tdeep\n');
  expect(await out('targets', 'prune')).toMatch(/deep +farm +removed/);
  expect([await bases(), await server.listing('farm')]).toEqual([[], ['old-1-1']]);
});

test('naming a dependency makes it a target in its own right', async () => {
  const { server, vieter } = await setUp(PACKAGES);
  const neededBy = async () => (await server.api('GET', '/api/v1/targets/1')).needed_by;
  await vieter('add', 'farm', 'impl');
  expect(await neededBy()).toBe('impl');
  await vieter('add', 'farm', 'deep');
  expect(await neededBy()).toBe('');
});

test('many names go in few requests, each within the limit', async () => {
  const names = Array.from({ length: 300 }, (_, index) => `a-rather-long-package-name-${index}`);
  const { aur, bases, vieter } = await setUp([
    { Name: 'meta', Depends: names },
    ...names.map((Name) => ({ Name })),
  ]);
  expect((await vieter('add', 'farm', 'meta')).code).toBe(0);
  expect(await bases()).toHaveLength(301);
  expect(aur.requests.length).toBeLessThanOrEqual(5);
});

test("search shows text as text, and the RPC's errors and limits as what they are", async () => {
  const { aur, vieter } = await setUp(PACKAGES);
  expect((await vieter('search', 'app', '--raw')).stdout).toBe('app\tAn app\\u001b[2J\n');
  expect(await vieter('search', 'a')).toMatchObject({
    code: 1,
    stderr: 'error: The AUR says: Query arg too small. Use a longer word.\n',
  });

  aur.limited = () => '7200';
  const before = aur.requests.length;
  expect((await vieter('search', 'app')).stderr).toContain(
    'too many requests from this address (429). Try again in 2h0m',
  );
  expect(aur.requests).toHaveLength(before + 1);

  aur.limited = () => {
    aur.limited = undefined;
    return '1';
  };
  expect((await vieter('search', 'app')).code).toBe(0);
});
