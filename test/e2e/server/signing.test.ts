import { once } from 'node:events';
import { readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { serverProcess } from '../../support/local-server.js';
import { publishNew, sha256 } from '../../support/packages.js';
import { makePacman } from '../../support/pacman.js';
import { must, run, runVieter, scratchFolder } from '../../support/process.js';

async function keygen(settings = {}) {
  const file = join(scratchFolder('key'), 'key.asc');
  const { code, stdout } = await runVieter(['keygen', file], settings);
  expect(code).toBe(0);
  return { file, stdout, fingerprint: /--lsign-key ([0-9A-F]{40})\n/.exec(stdout)[1] };
}

async function trust(pacman, server, fingerprint) {
  await pacman.trust((await server.get('/api/v1/signing-key')).bytes, fingerprint);
  return pacman;
}

/** A proxy that serves the server under `/sub`. `hooks` may act before a request, or change an answer. */
async function proxyFor(server, hooks) {
  const proxy = createServer(async ({ url, headers }, response) => {
    await hooks.before?.(url);
    const [answer] = await once(get(server.address + url.replace(/^\/sub/, ''), { headers }), 'response');
    const body = await buffer(answer);
    if (answer.statusCode === 200) hooks.change?.(url, body);
    response.writeHead(url.startsWith('/sub/') ? answer.statusCode : 404, answer.headers).end(body);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  return `http://127.0.0.1:${proxy.address().port}/sub`;
}

async function signedFarm(hooks) {
  const { file, fingerprint } = await keygen();
  const server = await serverProcess({ signing_key_file: file });
  await publishNew(server, 'app', '1-1');
  const pacman = makePacman(await proxyFor(server, hooks), { sigLevel: 'Required' });
  return { server, pacman: await trust(pacman, server, fingerprint) };
}

test('keygen writes a private file, prints the steps, and overwrites nothing', async () => {
  const { file, stdout } = await keygen({ address: 'https://repo.test/sub/' });
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(stdout).toContain(`VIETER_SIGNING_KEY_FILE=${file} vieter server`);
  expect(stdout).toContain('curl -fsS https://repo.test/sub/api/v1/signing-key | pacman-key --add -');
  const before = readFileSync(file);
  expect(await runVieter(['keygen', file])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('it exists'),
  });
  expect(readFileSync(file)).toEqual(before);
});

test('pacman requires and gets signatures: for packages from before the key, and after a change of key', async () => {
  let server = await serverProcess();
  const pacman = makePacman(server.address, { sigLevel: 'Required' });
  for (const name of ['early', 'other']) await publishNew(server, name);
  expect((await pacman.run('-Sy')).code).toBe(1);

  const signing_passphrase = 'a passphrase of some length';
  const first = await keygen({ signing_passphrase });
  server = await server.restart({ signing_key_file: first.file, signing_passphrase, log_level: 'info' });
  await server.process.waitFor(/Signed 2 packages/);
  await publishNew(server, 'late');
  await trust(pacman, server, first.fingerprint);
  await pacman.must('-Sy', 'early', 'late');
  await pacman.must('-Fy');
  expect(await pacman.must('-Qi', 'early', 'late')).toMatch(/(Validated By +: SHA-256 Sum +Signature.*){2}/s);
  expect(server.process.output).not.toMatch(/PRIVATE KEY|a passphrase of/);

  // GnuPG's own kind of key: RSA, with a subkey that does the signing.
  const home = scratchFolder('gpg');
  onTestFinished(() => run('gpgconf', ['--homedir', home, '--kill', 'all']));
  const gpg = (...args) =>
    must('gpg', ['--homedir', home, '--batch', '--pinentry-mode', 'loopback', '--passphrase', 'pw', ...args]);
  await gpg('--quick-generate-key', 'Second <second@repo.test>', 'rsa2048', 'cert');
  const [, fingerprint] = /^fpr:+(\w+):/m.exec(await gpg('--with-colons', '--list-keys'));
  await gpg('--quick-add-key', fingerprint, 'rsa2048', 'sign');
  const signing_key = await gpg('--armor', '--export-secret-keys');
  server = await server.restart({ signing_key_file: undefined, signing_key, signing_passphrase: 'pw' });
  await trust(pacman, server, fingerprint);
  await pacman.must('-Sy');
  const newcomer = await trust(makePacman(server.address, { sigLevel: 'Required' }), server, fingerprint);
  await newcomer.must('-Sy', 'early', 'other');
  expect(newcomer.installed('other')).toBe('1.0-1');
  const signature = (client) => readFileSync(join(client.dbPath, 'sync/main.db.sig'));
  expect(signature(pacman)).toEqual(signature(newcomer));
});

test("a publish before each of pacman's requests, the signature's too, does not break the sync", async () => {
  const hooks = {};
  const { server, pacman } = await signedFarm(hooks);
  const requested = [];
  hooks.before = (url) => publishNew(server, 'busy', `${requested.push(url)}-1`);
  await pacman.must('-Sy', 'app');
  await pacman.must('-Fy');
  expect(pacman.installed('app')).toBe('1-1');
  expect(requested.filter((url) => /\.(db|files)\.sig$/.test(url))).toHaveLength(2);
});

test('pacman rejects a tampered database, package or signature', async () => {
  const hooks = {};
  const { server, pacman } = await signedFarm(hooks);
  const flip = (pattern, at) => (url, body) => {
    if (pattern.test(url)) body[at(body)] ^= 1;
  };
  // gzip's time stamp: nothing but the signature can notice this.
  hooks.change = flip(/\.db$/, () => 4);
  expect(await pacman.run('-Sy')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/signature from .* is invalid/),
  });

  for (const [name, pattern] of [
    ['one', /\.zst$/],
    ['two', /\.zst\.sig$/],
  ]) {
    await publishNew(server, name);
    hooks.change = flip(pattern, (body) => body.length - 1);
    expect(await pacman.run('-Sy', name)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/signature from .* is invalid/),
    });
    expect(pacman.installed(name)).toBeUndefined();
  }
  hooks.change = undefined;
  await pacman.must('-Sy', 'app');
});

test('a package that cannot be signed, or a stop in mid-signing, does no harm', async () => {
  let server = await serverProcess({ log_level: 'info' });
  const [lost, huge] = [await publishNew(server, 'lost'), await publishNew(server, 'huge')];
  const fileOf = ({ bytes }) => join(server.dataDir, 'pkgs/by-sha256', sha256(bytes));
  rmSync(fileOf(lost));
  server = await server.restart({ signing_key_file: (await keygen()).file });
  await server.process.waitFor(/Cannot sign a stored package.*Signed 1 package/s);
  expect((await server.publish('main', Buffer.from('no package'))).status).toBe(400);
  expect((await server.get(`${lost.path}.sig`)).status).toBe(500);
  expect((await server.get(`${huge.path}.sig`)).status).toBe(200);

  await server.api('DELETE', '/main/x86_64/lost');
  truncateSync(fileOf(huge), 1024 ** 4);
  server = await server.restart({ signing_key_file: (await keygen()).file });
  expect(await server.listing('main')).toEqual(['huge-1.0-1']);
  expect(await server.stop()).toBe(0);
  expect(server.process.stderr).toBe('');
});
