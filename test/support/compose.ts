import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BASE_IMAGE, docker, dockerLines } from './docker.js';
import { freshCheckout, nodeKit, PROJECT } from './node-kit.js';
import { freePort } from './ports.js';
import { must, until } from './process.js';

/** Stand-ins for the public images, by the variable that names each. Their names point at loopback. */
async function buildOfflineBases(env) {
  const recipe = join(PROJECT, 'images/offline-base/node/Dockerfile');
  const kit = nodeKit();
  await docker('import', process.env.RIG_SLIM_ROOTFS, 'vieter-offline-slim');
  const images = {};
  for (const stage of ['build', 'runtime', 'redis']) {
    const tag = `localhost:5000/vieter-offline-${stage}:latest`;
    await must('docker', ['build', '--force-rm', '--file', recipe, '--target', stage, '--tag', tag, kit], {
      env,
    });
    images[`${stage.toUpperCase()}_IMAGE`] = tag;
  }
  return images;
}

/** A fresh checkout, and docker-compose set up to run its file on the rig's engine. */
export async function openCompose() {
  const { PATH, DOCKER_HOST } = process.env;
  const folder = freshCheckout();
  const port = await freePort();
  const plain = { PATH, DOCKER_HOST, DOCKER_BUILDKIT: '0' };
  const env = {
    ...plain,
    ...(await buildOfflineBases(plain)),
    DOCKER_SOCKET: DOCKER_HOST.replace('unix://', ''),
    SERVER_PORT: `127.0.0.1:${port}`,
    VIETER_BASE_IMAGE: BASE_IMAGE,
    TZ: 'Asia/Kolkata',
  };
  const options = { cwd: folder, env };
  const compose = async (...args) => (await must('docker-compose', args, options)).trim();
  const inspect = async (service) =>
    JSON.parse(await docker('inspect', await compose('ps', '-q', service)))[0];

  return {
    folder,
    port,
    compose,
    inspect,
    exec: (service, ...command) => compose('exec', '-T', service, ...command),
    /** Runs shell commands as the manual gives them. The rig has Compose 1, which is a command of its own. */
    shell: (script) =>
      must(
        'bash',
        ['-euo', 'pipefail', '-c', script.replaceAll('docker compose', 'docker-compose')],
        options,
      ),
    /** `up -d`, and a wait until each container has passed its health check. */
    async up(...flags) {
      await compose('up', '-d', ...flags);
      const ids = (await compose('ps', '-q')).split('\n');
      const states = () => dockerLines('inspect', '--format', '{{.State.Health.Status}}', ...ids);
      await until(async () => (await states()).every((state) => state === 'healthy')).catch(async () => {
        throw new Error(`Not all services turned healthy:\n${await compose('logs')}`);
      });
    },
  };
}

/** The code blocks under a heading of a page in docs/. */
export function blocksUnder(page, heading) {
  const sections = readFileSync(join(PROJECT, 'docs', page), 'utf8').split(/^#{2,} /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  return [...section.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, text]) => text);
}
