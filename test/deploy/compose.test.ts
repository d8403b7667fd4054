import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startAurHost } from '../support/aur.js';
import { blocksUnder, openCompose } from '../support/compose.js';
import { BASE_IMAGE, docker, startClient } from '../support/docker.js';
import { startGitHost, writeFiles } from '../support/git-host.js';
import { must, run, scratchFolder, until } from '../support/process.js';
import { programRecipe, recipe } from '../support/recipes.js';
import { clientFor } from '../support/server.js';
import { makeVieterData } from '../support/vieter-data.js';

// One farm lives through these tests, in order.
let farm, git, client, key;
const vieter = (...args) => farm.exec('server', 'vieter', ...args);
const server = () => clientFor(farm.port, key);

/** A build's closing line comes after its log has reached the server. */
const untilLogged = (service, pattern) =>
  until(async () => pattern.test(await farm.compose('logs', service)));

async function addAndAwait(name, files) {
  git.commit(name, files);
  const target = await vieter('--raw', 'targets', 'add', git.url(name), 'farm');
  const logs = () => server().api('GET', '/api/v1/logs', { target });
  await until(async () => (await logs()).length > 0, undefined, 240_000).catch(async () => {
    throw new Error(`${name} was not built:\n${await farm.compose('logs')}`);
  });
  expect(await logs()).toMatchObject([{ outcome: 'published' }]);
}

beforeAll(async () => {
  [farm, git] = await Promise.all([openCompose(), startGitHost()]);
  client = await startClient(`http://127.0.0.1:${farm.port}`, 'farm');
}, 600_000);

afterAll(async () => {
  await Promise.all([client?.remove(), git?.close()]);
  await farm?.compose('--profile', 'workers', 'down', '--volumes', '--timeout', '1');
});

test("the manual's import works before the first start", async () => {
  const old = makeVieterData();
  await old.addPackage('legacy', '1-1', { repo: 'old' });
  await must('chmod', ['-R', 'a+rX', old.dataDir]);
  const [importing] = blocksUnder('moving-from-vieter.md', 'With Compose');
  const output = await farm.shell(importing.replace('/srv/vieter', old.dataDir));
  expect(output).toMatch(/^packages +1 +0 +0/m);
}, 900_000);

test('up gives a farm that builds a new target, which pacman installs', async () => {
  await farm.up();
  key = await farm.exec('server', 'cat', '/key/api_key');
  expect(key).toMatch(/^[0-9a-f]{64}$/);
  await addAndAwait('hello', programRecipe('hello', 'built by compose'));
  await client.pacman('-Sy', 'hello');
  expect(await client.run('hello')).toBe('built by compose');
  expect((await server().get('/', { accept: 'text/html' })).bytes.toString()).toContain('farm');

  await untilLogged('cron', /INFO .*published 1\.0-1/);
  expect(await farm.compose('logs', 'cron', 'server')).not.toContain(key);
  expect(await farm.exec('cron', 'vieter', 'doctor')).toContain('http://server:8000 is healthy');
});

test('the services run on Node 24 under an init, and the server has neither root nor the socket', async () => {
  const probe = `id -u; cat /proc/1/comm; node --version; node --print 'new Date(0).getTimezoneOffset()'
    ssh -V 2>&1; git lfs version; test -s /etc/ssl/certs/ca-certificates.crt; test ! -e /opt/vieter/node_modules/vitest`;
  expect(await farm.exec('server', 'sh', '-ec', probe)).toMatch(
    /^2000\ntini\nv24\.\S+\n-330\nOpenSSH.*\ngit-lfs/,
  );
  const [{ Mounts, ...front }, cron] = [await farm.inspect('server'), await farm.inspect('cron')];
  expect(Mounts.map(({ Type, Destination }) => `${Type} ${Destination}`).sort()).toEqual([
    'volume /data',
    'volume /key',
  ]);
  for (const service of [front, cron])
    expect(service).toMatchObject({
      RestartCount: 0,
      HostConfig: { RestartPolicy: { Name: 'unless-stopped' } },
    });
  expect(cron.Config.StopTimeout).toBeGreaterThan(60 + 20);
});

test("the image takes a command as Vieter's does", async () => {
  const { Image } = await farm.inspect('cron');
  for (const command of ['vieter', '/bin/vieter'])
    expect(await docker('run', '--rm', Image, command, 'agent', '--help')).toContain('Usage: vieter agent');
});

test('a daemon that hangs fails its health check', async () => {
  const { Id, Config } = await farm.inspect('cron');
  const check = async () => (await run('docker', ['exec', Id, ...Config.Healthcheck.Test.slice(1)])).code;
  const [, pid] = /^(\d+) +node$/m.exec(
    (await docker('top', Id, '-o', 'pid,comm')).replace('MainThread', 'node'),
  );
  process.kill(Number(pid), 'SIGSTOP');
  const whileStopped = await check();
  process.kill(Number(pid), 'SIGCONT');
  expect(whileStopped).not.toBe(0);
  expect(await check()).toBe(0);
});

test('after a stop, down and up, all is still there, and is signed with a new key', async () => {
  await vieter('keygen', '/key/signing-key.asc');
  const signing = 'services: { server: { environment: { VIETER_SIGNING_KEY_FILE: /key/signing-key.asc } } }';
  writeFiles(farm.folder, { 'docker-compose.override.yml': signing });
  await farm.compose('stop');
  for (const service of ['server', 'cron']) expect((await farm.inspect(service)).State.ExitCode).toBe(0);
  await farm.compose('down');
  await farm.up('--build');
  expect(await server().api('GET', '/api/v1/targets')).toMatchObject([{ id: 1, url: git.url('hello') }]);
  expect(`${(await server().call('GET', '/api/v1/logs/1/content')).bytes}`).toContain('Finished making');
  expect(await server().listing('farm')).toEqual(['hello-1.0-1', 'hello-debug-1.0-1']);
  expect((await server().get('/farm/x86_64/hello-1.0-1-x86_64.pkg.tar.zst.sig')).status).toBe(200);
  // A daemon that had lost its folder would make an image, and look at the recipe in a container.
  await vieter('targets', 'build', '1', '--remote');
  await until(async () => (await server().api('GET', '/api/v1/logs')).length === 2);
  await untilLogged('cron', /\[hello #1\] unchanged/i);
  expect(await farm.compose('logs', 'cron')).not.toContain('Making the builder image');
});

test("the manual's backup and restore work on the volumes", async () => {
  const folder = join(scratchFolder('compose'), 'backup');
  const [backUp, restore] = blocksUnder('operating.md', 'With Compose').map((block) =>
    block.replaceAll('/srv/vieter-backup', folder).replace(/^sudo /, ''),
  );
  await farm.shell(backUp);
  await farm.compose('down', '--volumes');
  await farm.shell(restore.replace(/^docker compose up.*$/m, ''));
  await farm.up();
  expect(await server().listing('farm')).toEqual(['hello-1.0-1', 'hello-debug-1.0-1']);
  expect(await server().listing('old')).toEqual(['legacy-1-1']);
  expect(await vieter('verify')).toContain('no problems');
  expect(await server().api('GET', '/api/v1/targets')).toHaveLength(1);
});

test("with the manual's secret and workers profile, a worker builds under that key", async () => {
  const [, makeSecret, override] = blocksUnder('deployment.md', 'The API key');
  await farm.shell(makeSecret);
  writeFiles(farm.folder, { 'docker-compose.override.yml': override });
  await farm.shell(blocksUnder('deployment.md', 'Workers')[0]);
  await farm.up();
  expect((await server().call('GET', '/api/v1/targets')).status).toBe(401);

  key = readFileSync(join(farm.folder, 'secrets/api_key'), 'utf8').trim();
  await addAndAwait('second', recipe('second'));
  expect(await vieter('status')).toContain('worker');
  await untilLogged('worker', /second.*published 1\.0-1/);
  expect(await farm.exec('queue', 'env', '-u', 'REDISCLI_AUTH', 'redis-cli', 'ping')).toContain('NOAUTH');
});

test('each command of the guide leads from nothing to a signed, reviewed farm', async () => {
  await farm.compose('--profile', 'workers', 'down', '--volumes', '--timeout', '1');
  for (const file of ['.env', 'docker-compose.override.yml']) rmSync(join(farm.folder, file));
  const aur = await startAurHost(undefined, process.env.RIG_GATEWAY);
  const machine = await docker('run', '--detach', '--network=host', BASE_IMAGE, 'sleep', 'infinity');
  onTestFinished(() => Promise.all([aur.close(), docker('rm', '--force', machine)]));
  const file = readFileSync(join(farm.folder, 'docker-compose.yml'), 'utf8');
  writeFiles(farm.folder, {
    'docker-compose.yml': file.replace('  TZ:', `  VIETER_AUR_URL: ${aur.address}\n  TZ:`),
  });
  const block = (heading) => blocksUnder('getting-started.md', heading)[0].replaceAll(' exec ', ' exec -T ');
  const isServed = async (version) =>
    (await server().get(`/farm/x86_64/yay-bin-${version}-1`)).status === 200;
  const onClient = (script) =>
    docker('exec', machine, 'bash', '-ec', script.replace('-Syu', '-Syu --noconfirm'));

  const [, fingerprint] = /--lsign-key (\w+)/.exec(await farm.shell(block('Start the farm')));
  key = await farm.exec('server', 'cat', '/key/api_key');
  aur.push('yay-bin', recipe('yay-bin'));
  await farm.shell(block('Add a package'));
  await until(() => isServed('1.0'), undefined, 240_000);
  // An installed system has a keyring of its own, and the image has none.
  await onClient('pacman-key --init; pacman-key --populate');
  await onClient(
    block('Install it').replaceAll('HOST:8000', `127.0.0.1:${farm.port}`).replace('FINGERPRINT', fingerprint),
  );
  expect(await onClient('cat /usr/share/yay-bin.txt')).toBe('1.0');

  aur.push('yay-bin', recipe('yay-bin', 'prepare() { echo new code; }', '2.0'));
  await vieter('targets', 'build', 'yay-bin', '--remote');
  const { id } = await until(async () => (await server().api('GET', '/api/v1/reviews'))[0]);
  expect(await isServed('2.0')).toBe(false);
  expect(await farm.shell(block('Review a change').replaceAll(' ID', ` ${id}`))).toContain('+prepare()');
  await until(() => isServed('2.0'), undefined, 240_000);
  expect(await onClient('pacman -Syu >&2; cat /usr/share/yay-bin.txt')).toBe('2.0');
});
