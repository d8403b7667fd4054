import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serverProcess } from '../../support/local-server.js';
import { makePackage, makeTar, pkginfo, publishNew, saved } from '../../support/packages.js';
import { must, runVieter, scratchFolder, until } from '../../support/process.js';
import { rawConnection, requestHead } from '../../support/raw-http.js';

const openFiles = (server) => readdirSync(`/proc/${server.process.child.pid}/fd`).length;

test('a server that cannot start says why, and exits 2', async () => {
  const server = await serverProcess();
  await publishNew(server, 'app');
  const base = { api_key: 'k', host: '127.0.0.1', port: 0 };
  for (const [settings, why] of [
    [{ data_dir: server.dataDir }, `Another vieter server is using ${server.dataDir}`],
    [{ port: server.port }, `Port ${server.port} is in use`],
    [{ api_key: undefined }, 'api_key is not set'],
    [{ pkg_dir: '/dev/null/pkgs' }, 'Set pkg_dir to a writable place'],
    [{ signing_key: '/etc/key.asc' }, 'VIETER_SIGNING_KEY_FILE'],
  ]) {
    const { code, stderr } = await runVieter(['server'], { ...base, data_dir: scratchFolder(), ...settings });
    expect([code, stderr]).toEqual([2, expect.stringContaining(why)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  }
  expect(await server.listing('main')).toEqual(['app-1.0-1']);
});

test('with no host, it answers on IPv4 and IPv6', async () => {
  const { port } = await serverProcess({ host: undefined });
  for (const host of ['127.0.0.1', '[::1]']) {
    expect(await must('curl', ['-fsS', `http://${host}:${port}/health`])).toContain('Healthy.');
  }
});

test('SIGTERM lets an upload finish, and closes an idle connection meanwhile', async () => {
  const server = await serverProcess({ log_level: 'info' });
  const bytes = await makePackage('app');
  const [idle, upload] = [await rawConnection(server.port), await rawConnection(server.port)];
  const headers = { 'x-api-key': server.apiKey, 'content-length': bytes.length, expect: '100-continue' };
  upload.socket.write(requestHead('POST', '/main/publish', headers));
  await upload.answer();
  idle.socket.write(requestHead('GET', '/health'));
  await idle.answer();
  const stopped = server.stop();
  await server.process.waitFor(/Stopping/);
  await idle.closed;
  upload.socket.write(bytes);
  expect((await upload.answer()).status).toBe(200);
  expect(await stopped).toBe(0);
  expect(await (await server.restart()).listing('main')).toEqual(['app-1.0-1']);
});

test('downloads and other publishes go on while a large package is unpacked', async () => {
  // The uploader's wait for its answer is far longer, and must not count as silence.
  const server = await serverProcess({ client_timeout: 2 });
  const small = await publishNew(server, 'small');
  // bzip2 is the slowest to unpack. Its streams may be joined, so one block of zeros serves many times.
  const cwd = scratchFolder('slow');
  const [blockBytes, blocks] = [32 * 1024 ** 2, 30];
  const start = await makeTar([
    { name: '.PKGINFO', content: pkginfo({ pkgname: 'slow', pkgver: '1-1', arch: 'any' }) },
  ]);
  writeFileSync(join(cwd, 'start'), start);
  await must('bash', ['-ec', `bzip2 start; head -c ${blockBytes} /dev/zero | bzip2 >zeros.bz2`], { cwd });
  const slow = Buffer.concat([
    readFileSync(join(cwd, 'start.bz2')),
    ...Array(blocks).fill(readFileSync(join(cwd, 'zeros.bz2'))),
  ]);

  let isUnpacking = true;
  const publishing = server.publish('main', slow).finally(() => {
    isUnpacking = false;
  });
  await until(() => server.storedFiles().length === 2);
  await publishNew(server, 'quick');
  for (let count = 0; count < 100; count++) expect((await server.get(small.path)).bytes).toEqual(small.bytes);
  expect(isUnpacking).toBe(true);
  expect((await publishing).status).toBe(200);
});

/** Sixty clients that stop: in a request's head, in a download, and in an upload. */
async function stallClients(server, path) {
  for (let count = 0; count < 20; count++) {
    for (const text of [
      'GET /main/x86_64/ma',
      requestHead('GET', path),
      `${requestHead('POST', '/main/publish', { 'x-api-key': server.apiKey, 'content-length': 1000 })}a start`,
    ]) {
      const { socket } = await rawConnection(server.port);
      onTestFinished(() => void socket.destroy());
      socket.pause().write(text);
    }
  }
}

test('stalled clients hold up nobody, are dropped, and leave nothing open', async () => {
  // This one drops nobody, however slowly the test runs.
  const patient = await serverProcess({ client_timeout: 3600 });
  const large = await publishNew(patient, 'large', '1-1', {
    entries: [{ name: 'a', content: randomBytes(32 * 1024 ** 2) }],
  });
  const unburdened = openFiles(patient);
  await stallClients(patient, large.path);
  await until(() => openFiles(patient) > unburdened + 60);
  await publishNew(patient, 'quick');
  expect(await patient.listing('main')).toEqual(['large-1-1', 'quick-1.0-1']);

  const server = await patient.restart({ client_timeout: 3 }, 'SIGKILL');
  const before = openFiles(server);
  await stallClients(server, large.path);
  await until(() => openFiles(server) > before + 20);
  await until(
    () => openFiles(server) <= before + 3,
    () => `${openFiles(server)} open files to be ${before}`,
  );
  await until(() => server.storedFiles().length === 2);
  expect(server.process.output).not.toContain('ERROR');
});

test('curl resumes a download, and a deletion does not cut one off', async () => {
  const server = await serverProcess();
  const { bytes, path } = await publishNew(server, 'large', '1-1', {
    entries: [{ name: 'a', content: randomBytes(24 * 1024 ** 2) }],
  });
  const partial = saved(bytes.subarray(0, 1_234_567));
  await must('curl', ['-fsS', '-C', '-', '-o', partial, server.address + path]);
  expect(readFileSync(partial).equals(bytes)).toBe(true);

  const response = await fetch(server.address + path);
  await server.api('DELETE', '/main');
  expect(server.storedFiles()).toEqual([]);
  expect(Buffer.from(await response.arrayBuffer()).equals(bytes)).toBe(true);
});

test('a log of 200 MB goes in and out whole, and is never whole in memory', async () => {
  const server = await serverProcess();
  const target = await server.api('POST', '/api/v1/targets', { url: 'https://git.test/a', repo: 'main' });
  const script = `text() { yes 'a line of the build' | head -c 200M; }
    text | curl -fsS -XPOST -T - -H "X-Api-Key: $2" "$1?target=${target}&startTime=1&endTime=2&arch=x86_64&exitCode=0"
    curl -fsS -H "X-Api-Key: $2" "$1/1/content" | cmp - <(text)`;
  await must('bash', ['-ec', script, 'bash', `${server.address}/api/v1/logs`, server.apiKey]);
  const [, peak] = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.process.child.pid}/status`, 'utf8'));
  expect(Number(peak)).toBeLessThan(180 * 1024);
});
