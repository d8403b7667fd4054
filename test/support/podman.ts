import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BASE_IMAGE } from './docker.js';
import { must, run, start, until } from './process.js';

/** Podman's Docker-compatible service, with a store of its own that has the base image. */
export async function startPodman() {
  const folder = mkdtempSync(join(tmpdir(), 'p'));
  const host = `unix://${folder}/podman.sock`;
  const env = { ...process.env, CONTAINERS_CONF: join(folder, 'containers.conf') };
  // Debian's crun refuses a machine that mounts both versions of cgroups, and runc takes any.
  writeFileSync(
    env.CONTAINERS_CONF,
    `[engine]\nruntime = "runc"\ncgroup_manager = "cgroupfs"\nevents_logger = "file"\ntmp_dir = "${folder}/tmp"\n` +
      `[network]\nnetwork_config_dir = "${folder}/networks"\n`,
  );
  // A private mount namespace takes its mounts away with it, however it ends.
  const service = start(
    'setpriv',
    [
      ...['--pdeathsig', 'TERM', 'unshare', '--mount', '--propagation', 'slave', 'podman'],
      ...['--root', `${folder}/data`, '--runroot', `${folder}/run`, '--storage-driver', 'overlay'],
      ...['system', 'service', '--time', '0', host],
    ],
    // conmon leaves a file called oom in the working folder.
    { env, cwd: folder },
  );
  const remote = ['--url', host];
  await until(
    async () => (await run('podman', [...remote, 'version'])).code === 0,
    () => `Podman:\n${service.output}`,
    60_000,
  );
  const load = 'docker save "$1" | docker --host "$2" load';
  await must('bash', ['-o', 'pipefail', '-c', load, 'bash', BASE_IMAGE, host]);
  return {
    host,
    podman: async (...args) => (await must('podman', [...remote, ...args])).split('\n').filter(Boolean),
    async remove() {
      await run('podman', [...remote, 'rm', '--all', '--force', '--time', '0']);
      await service.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
