import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serverProcess } from '../../support/local-server.js';
import { makePackage, publishNew, saved } from '../../support/packages.js';
import { makePacman } from '../../support/pacman.js';
import { must, runVieter, scratchFolder } from '../../support/process.js';

test('pacman syncs, shows, finds, installs and upgrades what curl published', async () => {
  const server = await serverProcess();
  const pacman = makePacman(server.address);
  const curl = (bytes) =>
    must('curl', [
      '-fsS',
      '-XPOST',
      '-T',
      saved(bytes),
      '-H',
      `X-Api-Key: ${server.apiKey}`,
      `${server.address}/main/publish`,
    ]);
  const fields = { depend: ['gz', 'xz>=1', 'plain', 'bz'], license: 'MIT', url: 'https://app.test' };
  const answer = await curl(await makePackage('app', '1.0-1', { fields }));
  expect(JSON.parse(answer)).toEqual({
    message: '',
    data: { name: 'app', version: '1.0-1', archs: ['x86_64'] },
  });
  await curl(await makePackage('gz', '1-1', { extension: '.gz', arch: 'any' }));
  await curl(await makePackage('xz', '1-1', { extension: '.xz' }));
  await curl(await makePackage('plain', '1-1', { extension: '' }));
  const tar = saved(await makePackage('bz', '1-1', { extension: '' }));
  await must('bzip2', [tar]);
  await curl(readFileSync(`${tar}.bz2`));

  await pacman.must('-Sy');
  expect(await pacman.must('-Si', 'app')).toMatch(
    /Description +: About app\n.*URL +: https:\/\/app.test\n.*Depends On +: gz +xz>=1/s,
  );
  await pacman.must('-S', 'app');
  expect(['app', 'gz', 'xz', 'plain', 'bz'].map(pacman.installed)).toEqual([
    '1.0-1',
    '1-1',
    '1-1',
    '1-1',
    '1-1',
  ]);

  await pacman.must('-Fy');
  expect(await pacman.must('-F', '/usr/share/xz/version')).toContain('is owned by main/xz 1-1');

  await curl(await makePackage('app', '1.1-1'));
  await pacman.must('-Syu');
  expect(pacman.installed('app')).toBe('1.1-1');
});

test('a repo that a target names can be synced before its first package', async () => {
  const server = await serverProcess();
  await server.api('POST', '/api/v1/targets', { url: 'https://git.test/a', repo: 'main', arch: 'aarch64' });
  const pacman = makePacman(server.address, { arch: 'aarch64', sigLevel: 'Optional' });
  expect(await pacman.run('-Syu')).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('nothing to do'),
  });
  expect(await pacman.run('-Fy')).toMatchObject({ code: 0, stderr: '' });
});

test('every kind of name and version that makepkg takes installs', async () => {
  const server = await serverProcess();
  const cwd = scratchFolder('recipe');
  const recipes = [
    ['libc++', '1.0+r5.gabc', 3],
    ['@odd_.pkg.name', '1~rc%41', 0],
    ['percent', '100%', 0],
    ['question', '1?2', 0],
    ['hash', '1#2', 0],
    [`long-${'n'.repeat(120)}`, '9'.repeat(80), 1],
  ];
  await must('chown', ['nobody', cwd]);
  // The builder's hooks make makepkg's lint several times as fast. RECIPE_PATH turns them on.
  copyFileSync(new URL('../../../images/builder/hooks.sh', import.meta.url), join(cwd, '.makepkg.conf'));
  for (const [name, version, epoch] of recipes) {
    const body =
      'mkdir -p "$pkgdir/usr/share/$pkgname"; printf %s "$pkgver" >"$pkgdir/usr/share/$pkgname/version"';
    writeFileSync(
      join(cwd, 'PKGBUILD'),
      `pkgname='${name}'\npkgver='${version}'\npkgrel=1\nepoch=${epoch}\narch=(any)\noptions=(!strip !zipman)\npackage() { ${body}; }\n`,
    );
    await must('setpriv', ['--reuid=nobody', '--regid=nogroup', '--clear-groups', 'makepkg', '--nodeps'], {
      cwd,
      env: { PATH: process.env.PATH, HOME: cwd, PKGEXT: '.pkg.tar.zst', RECIPE_PATH: '' },
    });
    const file = `${name}-${epoch ? `${epoch}:` : ''}${version}-1-any.pkg.tar.zst`;
    expect(await server.publish('main', join(cwd, file))).toMatchObject({ status: 200 });
    expect((await server.get(`/main/x86_64/${encodeURIComponent(file)}`)).bytes).toEqual(
      readFileSync(join(cwd, file)),
    );
  }
  const pacman = makePacman(server.address);
  await pacman.must('-Sy', ...recipes.map(([name]) => name));
  expect(recipes.map(([name]) => pacman.installed(name))).toEqual(recipes.map(([, version]) => version));
});

test('a sync downloads only a changed database, and misses no change within a second', async () => {
  const server = await serverProcess({ log_level: 'debug' });
  const pacman = makePacman(server.address);
  for (let release = 1; release <= 8; release++) {
    await publishNew(server, 'app', `1-${release}`);
    await pacman.must('-Sy');
    expect(await pacman.must('-Sl')).toBe(`main app 1-${release}\n`);
  }
  expect(server.process.output).not.toContain('main.db 304');
  await pacman.must('-Sy');
  await server.process.waitFor(/main.db 304/);
});

test('a client with an older database still gets its file', async () => {
  const server = await serverProcess({ keep_versions: 0 });
  const pacman = makePacman(server.address);
  await publishNew(server, 'app', '1-1');
  await pacman.must('-Sy');
  for (const version of ['2-1', '3-1', '4-1']) await publishNew(server, 'app', version);
  await pacman.must('-S', 'app');
  expect(pacman.installed('app')).toBe('1-1');
});

test('vieter repos rolls back and removes', async () => {
  const server = await serverProcess();
  const pacman = makePacman(server.address);
  const vieter = (...args) =>
    runVieter(['repos', ...args], { address: server.address, api_key: server.apiKey });
  for (const version of ['1:1+a-1', '1:2-1', '1:3-1']) await publishNew(server, 'c++', version);
  await pacman.must('-Sy', 'c++');

  expect(await vieter('rollback', 'main', 'x86_64', 'c++')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/now has c\+\+ 1:2-1.\n1:3-1 is withdrawn/),
  });
  await pacman.must('-Syuu');
  expect(pacman.installed('c++')).toBe('1:2-1');
  expect(await vieter('rollback', 'main', 'x86_64', 'c++', '1:1+a-1', '--raw')).toMatchObject({
    code: 0,
    stdout: '1:1+a-1\n',
  });
  expect(await vieter('rollback', 'main', 'x86_64', 'c++', '9-9')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Kept versions: 1:3-1, 1:2-1'),
  });

  for (const args of [['main'], ['main', 'x86_64'], ['main', 'x86_64', ''], ['main', 'x86_64', '..']]) {
    expect(await vieter('remove', ...args)).toMatchObject({ code: 2 });
  }
  expect(await server.listing('main')).toEqual(['c++-1:1+a-1']);
  expect(await vieter('remove', 'main', 'x86_64', 'c++')).toMatchObject({ code: 0 });
  expect(await server.listing('main')).toEqual([]);
  expect(await vieter('remove', 'main', '--force')).toMatchObject({ code: 0, stdout: 'Removed main.\n' });
  expect(await vieter('remove', 'main', '--force')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no repo "main"'),
  });
});
