import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from './ports.js';
import { must, start } from './process.js';
import { temporaryFolder } from './temporary.js';

/**
 * OpenSSH's server on loopback, for one test. Its `docker` reaches the rig's engine. With `env`, ssh knows
 * it as the host `box`, from a config of this test's own.
 */
export async function startSshd() {
  const folder = temporaryFolder();
  const file = (name) => join(folder, name);
  const write = (name, lines, mode = 0o600) => writeFileSync(file(name), `${lines.join('\n')}\n`, { mode });
  for (const name of ['host', 'user', 'other'])
    await must('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file(name)]);
  const port = await freePort();

  write('sshd_config', [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${file('host')}`,
    `AuthorizedKeysFile ${file('user.pub')}`,
    `SetEnv DOCKER_HOST=${process.env.DOCKER_HOST}`,
    'PidFile none',
    'StrictModes no',
  ]);
  mkdirSync('/run/sshd', { recursive: true });
  const server = start('/usr/sbin/sshd', ['-D', '-e', '-f', file('sshd_config')]);
  onTestFinished(() => server.stop());
  await server.waitFor(/Server listening/);

  // ssh finds ~/.ssh by the user's account and not by HOME, so only an argument can name another config.
  mkdirSync(file('bin'));
  write(
    'bin/ssh',
    ['#!/bin/sh', `echo $$ >>${file('pids')}`, `exec /usr/bin/ssh -F ${file('config')} "$@"`],
    0o755,
  );
  const sshd = {
    port,
    env: { PATH: `${file('bin')}:${process.env.PATH}`, DOCKER_HOST: 'ssh://box' },
    /** Rewrites the client's files. `hostKey` and `userKey` are each 'host', 'user' or 'other'. */
    configure({ hostKey = 'host', userKey = 'user', lines = [] } = {}) {
      const known = hostKey ? [`[127.0.0.1]:${port} ${readFileSync(file(`${hostKey}.pub`), 'utf8')}`] : [];
      write('known_hosts', known);
      write('config', [
        'Host box',
        `Port ${port}`,
        ...lines,
        'Host *',
        'HostName 127.0.0.1',
        `IdentityFile ${file(userKey)}`,
        'IdentitiesOnly yes',
        `UserKnownHostsFile ${file('known_hosts')}`,
      ]);
    },
    /** The ids of all the ssh processes that have been started. */
    started: () => readFileSync(file('pids'), 'utf8').trim().split('\n').map(Number),
    running: () => sshd.started().filter((pid) => existsSync(`/proc/${pid}`)),
  };
  sshd.configure();
  return sshd;
}
