import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BASE_IMAGE, docker } from './docker.js';
import { freshCheckout, nodeKit, PROJECT } from './node-kit.js';
import { freePort } from './ports.js';
import { must, scratchFolder } from './process.js';

/** Stand-ins for the public images, by the variable that names each. Their names point at loopback. */
async function buildOfflineBases(env) {
  const recipe = join(PROJECT, 'images/offline-base/node/Dockerfile');
  await docker('import', process.env.RIG_SLIM_ROOTFS, 'localhost:5000/vieter-offline-slim');
  const build = async (stage) => {
    const name = `localhost:5000/vieter-offline-${stage}:latest`;
    // Compressing the layers would take longer than making them.
    const output = `type=image,name=${name},compression=uncompressed`;
    const flags = ['--file', recipe, '--target', stage, '--output', output];
    await must('docker', ['build', ...flags, nodeKit()], { env });
    return [`${stage.toUpperCase()}_IMAGE`, name];
  };
  return Object.fromEntries(await Promise.all(['build', 'runtime', 'redis'].map(build)));
}

/** A fresh checkout, and Compose set up to run its file on the rig's engine. */
export async function openCompose() {
  const { PATH, DOCKER_HOST } = process.env;
  const folder = freshCheckout();
  const port = await freePort();
  const plain = { PATH, DOCKER_HOST, HOME: scratchFolder('home') };
  const env = {
    ...plain,
    ...(await buildOfflineBases(plain)),
    DOCKER_SOCKET: DOCKER_HOST.replace('unix://', ''),
    SERVER_PORT: `127.0.0.1:${port}`,
    VIETER_BASE_IMAGE: BASE_IMAGE,
    TZ: 'Asia/Kolkata',
  };
  const options = { cwd: folder, env };
  const compose = async (...args) => (await must('docker', ['compose', ...args], options)).trim();
  const inspect = async (service) =>
    JSON.parse(await docker('inspect', await compose('ps', '--all', '--quiet', service)))[0];

  return {
    folder,
    port,
    compose,
    inspect,
    exec: (service, ...command) => compose('exec', '-T', service, ...command),
    /** Runs shell commands as the manual gives them. */
    shell: (script) => must('bash', ['-euo', 'pipefail', '-c', script], options),
    /** `up -d`, and a wait until each container has passed its health check. */
    up: (...flags) =>
      compose('up', '--wait', ...flags).catch(async (error) => {
        throw new Error(`${error.message}\n${await compose('logs')}`);
      }),
  };
}

/** The code blocks under a heading of a page in docs/. */
export function blocksUnder(page, heading) {
  const sections = readFileSync(join(PROJECT, 'docs', page), 'utf8').split(/^#{2,} /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  return [...section.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, text]) => text);
}
