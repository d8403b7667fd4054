import { expect, test } from 'vitest';
import { docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { git } from '../../support/git-host.js';
import { recipe } from '../../support/recipes.js';

test('the cap is reached and never passed', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  const gate = farm.gate();
  for (const name of ['a', 'b', 'c']) await farm.add(name, recipe(name, gate.build));
  const pass = farm.once();
  await gate.reached(2);
  gate.open();
  expect((await pass).code).toBe(0);

  let alive = 0;
  const counts = (await farm.events()).map(({ action }) => (action === 'start' ? ++alive : --alive));
  expect(Math.max(...counts)).toBe(2);
  expect(alive).toBe(0);
  expect(await farm.listing()).toHaveLength(3);
});

test('a PKGBUILD that searches its container finds no key, token or socket', async () => {
  const farm = await startFarm();
  const gate = farm.gate();
  const hidden = (secret) => `'${secret.slice(0, 5)}''${secret.slice(5)}'`;
  const search = `
check() {
  { echo ${hidden(farm.server.apiKey)}; echo ${hidden('token-of-the-git-host')}; echo ${hidden('planted-decoy')}; } >/dev/shm/wanted
  env | grep -Ff /dev/shm/wanted | sed 's/^/FOUND /'
  grep -rlFf /dev/shm/wanted /build /cache /etc /home /opt /run /tmp /var /proc/[0-9]*/{environ,cmdline} 2>/dev/null | sed 's/^/FOUND /'
  find / -xdev -type s 2>/dev/null | sed 's/^/FOUND /'
}`;
  const url = farm.git.url('spy').replace('//', '//user:token-of-the-git-host@');
  const id = await farm.add(
    'spy',
    { ...recipe('spy', gate.build + search), decoy: 'planted-decoy' },
    { url },
  );
  const pass = farm.once();
  await gate.reached();
  // What root could see there, the engine can show.
  const [container] = await farm.containers();
  const details = await docker('inspect', container);
  expect(details).not.toContain(farm.server.apiKey);
  expect(JSON.parse(details)[0].Mounts.map(({ Type }) => Type)).toEqual(['volume', 'volume']);
  gate.open();

  const { outcomes, output } = await pass;
  expect(outcomes).toEqual({ spy: 'published 1.0-1' });
  const [{ text }] = await farm.logs(id);
  expect(text.match(/^FOUND .*/gm)).toEqual(['FOUND /build/recipe/decoy']);
  expect(text + output).not.toContain('token-of-the-git-host');
});

test("only what a recipe declared is published, and never another target's package", async () => {
  const farm = await startFarm({ max_concurrent_builds: 2, build_output_size: '1 MiB' });
  await farm.add('victim', recipe('victim'));
  await farm.once();

  const smuggle = `build() {
  printf 'pkgname = victim\\npkgbase = sneak\\npkgver = 9-1\\narch = x86_64\\nsize = 0\\n' >.PKGINFO
  bsdtar -czf /build/out/sneak-debug-1.0-1-x86_64.pkg.tar.gz .PKGINFO
  ln -s /etc/passwd /build/out/link.pkg.tar.zst
  mkdir /build/out/deep; cp /build/out/*.gz /build/out/deep/
  echo junk >$'/build/out/..\\e[2J.pkg.tar'
}`;
  const sneak = await farm.add('sneak', recipe('sneak', smuggle));
  await farm.add('thief', recipe('victim', '', '9'));
  await farm.add('huge', recipe('huge', 'package() { head -c 2M /dev/urandom >"$pkgdir/noise"; }'));
  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({
    victim: 'unchanged 1.0-1',
    sneak: 'published 1.0-1',
    thief: 'failed 9-1',
    huge: 'failed 1.0-1',
  });
  expect(messages.thief).toContain('belongs to target 1');
  expect(messages.huge).toContain('Raise build_output_size');
  expect(await farm.listing()).toEqual(['sneak-1.0-1', 'victim-1.0-1']);
  const [{ text }] = await farm.logs(sneak);
  expect(text.match(/^:: Not publishing/gm)).toHaveLength(4);
  expect(text).toContain('the recipe does not declare the package victim');
  expect(text).not.toContain('\u001b');
});

test("a recipe's links and submodules never make the daemon read a local file", async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  farm.git.commit('secrets', { file: 'local-secret' });
  const local = farm.git.folder('secrets');
  const linker = await farm.add('linker', {
    ...recipe('linker', 'build() { cat "$startdir/link" || echo dangling; }'),
    link: { link: `${local}/file` },
  });
  await farm.add('nester', recipe('nester'));
  git(
    farm.git.folder('nester'),
    '-c',
    'protocol.file.allow=always',
    'submodule',
    'add',
    `file://${local}`,
    'loot',
  );
  farm.git.commit('nester', {});

  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({ linker: 'published 1.0-1', nester: 'failed' });
  expect(messages.nester).toContain("transport 'file' not allowed");
  expect((await farm.logs(linker))[0].text).toContain('dangling');
});
