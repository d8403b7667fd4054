import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from './ports.js';
import { must, start } from './process.js';
import { temporaryFolder } from './temporary.js';

const PASSWORD = 'hidden:pass/word+';

/** A real registry that demands a login, for one test. `env` has a Docker config that is logged in to it. */
export async function startPrivateRegistry() {
  const folder = temporaryFolder();
  const host = `localhost:${await freePort()}`;
  const config = {
    version: '0.1',
    http: { addr: host },
    storage: { filesystem: { rootdirectory: join(folder, 'data') } },
    auth: { htpasswd: { realm: 'test', path: join(folder, 'users') } },
  };
  writeFileSync(join(folder, 'config.yml'), JSON.stringify(config));
  await must('htpasswd', ['-Bci', join(folder, 'users'), 'me'], { input: PASSWORD });
  const server = start('docker-registry', ['serve', join(folder, 'config.yml')]);
  onTestFinished(() => server.stop());
  await server.waitFor(/listening on/);

  const env = { DOCKER_CONFIG: join(folder, 'docker') };
  const docker = (args, input, more) =>
    must('docker', args, { input, env: { ...process.env, ...env, ...more } });
  const registry = {
    host,
    env,
    password: PASSWORD,
    /** Matches the password, as it is and as Docker's config holds it. */
    secret: new RegExp(`hidden|${Buffer.from('me:hidden').toString('base64')}`),
    login: (more) => docker(['login', '--username=me', '--password-stdin', host], PASSWORD, more),
    /** Pushes an image of the rig's engine, and resolves to its name here, which the engine then lacks. */
    async push(image) {
      const name = `${host}/private:1`;
      await docker(['tag', image, name]);
      await docker(['push', name]);
      await docker(['rmi', name]);
      onTestFinished(() => docker(['rmi', '--force', name]));
      return name;
    },
    async pushTinyImage() {
      const image = `tiny-${randomUUID()}`;
      await must('sh', ['-c', 'tar -c config.yml | docker import - "$1"', 'sh', image], { cwd: folder });
      return await registry.push(image).finally(() => docker(['rmi', image]));
    },
  };
  await registry.login();
  return registry;
}
