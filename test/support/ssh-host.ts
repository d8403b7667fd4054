import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ssh2 from 'ssh2';
import { must, scratchFolder } from './process.js';

/** Serves Git over SSH on loopback, to one key. With `lfsUrl`, it sends git-lfs there, as forges do. */
export async function startSshHost(lfsUrl = undefined) {
  const folder = scratchFolder('ssh');
  const makeKey = async (name) => {
    await must('ssh-keygen', ['-q', '-t', 'ecdsa', '-m', 'PEM', '-N', '', '-f', join(folder, name)]);
    return readFileSync(join(folder, name), 'utf8');
  };
  const key = await makeKey('user');
  const allowed = ssh2.utils.parseKey(key).getPublicSSH();

  const server = new ssh2.Server({ hostKeys: [await makeKey('host')] }, (client) => {
    client.on('error', () => {});
    client.on('authentication', (login) =>
      login.key?.data.equals(allowed) ? login.accept() : login.reject(['publickey']),
    );
    client.on('session', (acceptSession) =>
      acceptSession().on('exec', (accept, _reject, { command }) => {
        const channel = accept();
        if (command.startsWith('git-lfs-')) {
          const answers = lfsUrl && command.startsWith('git-lfs-authenticate');
          channel.exit(answers ? 0 : 127);
          return channel.end(answers ? JSON.stringify({ href: lfsUrl }) : '');
        }
        const git = spawn('git', ['upload-pack', /'(.*)'/.exec(command)[1]]);
        channel.pipe(git.stdin.on('error', () => {}));
        git.stdout.pipe(channel, { end: false });
        git.on('close', (code) => {
          channel.exit(code);
          channel.end();
        });
      }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: (path) => `ssh://git@127.0.0.1:${server.address().port}${path}`,
    key,
    stop: () => server.close(),
  };
}
