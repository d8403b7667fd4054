import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DockerEngine } from '../../../daemon/engine/docker.js';
import { findEndpoint } from '../../../daemon/engine/endpoint/find.js';
import { SshAgent } from '../../../daemon/engine/ssh/agent.js';
import { BASE_IMAGE, docker } from '../../support/docker.js';
import { doctorChecks } from '../../support/doctor.js';
import { until } from '../../support/process.js';
import { startSshd } from '../../support/sshd.js';
import { temporaryFolder } from '../../support/temporary.js';

const never = new AbortController().signal;

/** An sshd, and a way to open engines through it from this process. */
async function overSsh() {
  const sshd = await startSshd();
  vi.stubEnv('PATH', sshd.env.PATH);
  onTestFinished(() => {
    vi.unstubAllEnvs();
  });
  return { sshd, open: (DOCKER_HOST = 'ssh://box') => new DockerEngine(findEndpoint({ DOCKER_HOST })) };
}

test("a command goes by ssh's config, logs in once, and leaves no ssh behind", async () => {
  const sshd = await startSshd();
  sshd.configure({ lines: ['RequestTTY force', 'RemoteCommand false'] });
  expect(await doctorChecks(sshd.env)).toMatchObject({
    engine: expect.stringMatching(/^ok: .* at ssh:\/\/box$/),
    'base image': expect.stringMatching(/^ok/),
  });
  expect(sshd.started()).toHaveLength(1);
  await until(() => sshd.running().length === 0);
});

test('a connection gains no listener when it is used again', async () => {
  await overSsh();
  const agent = new SshAgent(findEndpoint({ DOCKER_HOST: 'ssh://box' }).address);
  onTestFinished(() => agent.destroy());
  const counts = [];
  for (let request = 0; request < 3; request++) {
    get('http://docker/_ping', { agent }, (response) => response.resume());
    const [connection] = await once(agent, 'free');
    counts.push(connection.listenerCount('error'));
  }
  expect(counts).toEqual([counts[0], counts[0], counts[0]]);
});

test("a failed login is told in ssh's words, with the fix, and nothing prompts", async () => {
  const { sshd, open } = await overSsh();
  const askpass = join(temporaryFolder(), 'askpass');
  writeFileSync(askpass, '#!/bin/sh\ntouch "$0.ran"\necho no\n', { mode: 0o755 });
  vi.stubEnv('SSH_ASKPASS', askpass);
  vi.stubEnv('SSH_ASKPASS_REQUIRE', 'force');

  for (const [files, message] of [
    [{ hostKey: null }, /Host key verification failed.*Run `ssh box` once/],
    [{ hostKey: 'other' }, /REMOTE HOST IDENTIFICATION HAS CHANGED.*known_hosts:1.*ssh-keygen -R/],
    [{ userKey: 'other' }, /Permission denied \(publickey,password.*ssh-agent/],
    [{ hostKey: null, lines: [`ProxyJump jump:${sshd.port}`] }, /Host key verification failed/],
  ]) {
    sshd.configure(files);
    await expect(open().describe()).rejects.toThrow(message);
  }
  expect(existsSync(`${askpass}.ran`)).toBe(false);

  sshd.configure();
  await expect(open('ssh://box:1').describe()).rejects.toThrow(/Connection refused.*`ssh -p 1 box`/);
  await expect(open("ssh://box/no%20such;'socket").describe()).rejects.toThrow(
    /no such;'socket.*docker version/,
  );
  const socket = process.env.DOCKER_HOST.replace('unix://', '');
  expect(await open(`ssh://root@127.0.0.1:${sshd.port}${socket}`).describe()).toContain('ssh://root@');
  vi.stubEnv('PATH', '/nowhere');
  await expect(open().describe()).rejects.toThrow("Install OpenSSH's client");
});

test('output and archives come through whole, and a cancelled or broken step ends with its ssh', async () => {
  const { sshd, open } = await overSsh();
  const engine = open();
  const name = `ssh-${randomUUID()}`;
  const limits = { memory: 0, cpus: 0, processes: 0, openFiles: 1024 };
  const command = ['sleep', 'infinity'];
  await engine.startContainer({ name, image: BASE_IMAGE, command, labels: {}, volumes: {}, limits });
  onTestFinished(() => docker('rm', '--force', name));
  const exec = (script, onOutput, signal = never) =>
    engine.exec(name, { command: ['sh', '-c', script], user: 'root', env: {}, onOutput }, signal);

  // This is larger than every buffer on the way.
  const data = randomBytes(8 * 1024 ** 2);
  const archive = tar.pack();
  archive.entry({ name: 'data' }, data);
  archive.finalize();
  await engine.copyIn(name, '/tmp', Readable.from(archive), never);
  expect((await buffer(await engine.copyOut(name, '/tmp/data', never))).includes(data)).toBe(true);
  const hash = createHash('sha256');
  expect(await exec('cat /tmp/data; exit 3', (_stream, chunk) => hash.update(chunk))).toBe(3);
  expect(hash.digest('hex')).toBe(createHash('sha256').update(data).digest('hex'));

  const stop = new AbortController();
  let during;
  const cancel = () => {
    during = sshd.running();
    stop.abort(new Error('cancelled'));
  };
  await expect(exec('echo; sleep 1d', cancel, stop.signal)).rejects.toThrow('cancelled');
  await until(() => sshd.running().length < during.length);

  const cut = () => {
    for (const pid of sshd.running()) process.kill(pid, 'SIGKILL');
  };
  await expect(exec('echo; sleep 1d', cut)).rejects.toThrow(/Cannot reach .*ssh ended with SIGKILL/);
  await until(() => sshd.running().length === 0);
  expect(await engine.stopContainer(name)).toEqual({ wasRunning: true, outOfMemory: false });
});
