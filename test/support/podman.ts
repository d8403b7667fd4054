import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { must, run, start, until } from './process.js';

/** A private mount namespace takes Podman's mounts away with it, however it ends. */
const AS_ROOT = ['setpriv', '--pdeathsig', 'TERM', 'unshare', '--mount', '--propagation', 'slave'];

/** Podman's Docker-compatible service with an empty store, for one test. With a `user`, it is rootless. */
export async function startPodman(user = undefined) {
  const folder = user?.home ?? mkdtempSync(join(tmpdir(), 'p'));
  const host = `unix://${folder}/podman.sock`;
  writeFileSync(
    join(folder, 'containers.conf'),
    `[engine]\nruntime = "runc"\ncgroup_manager = "cgroupfs"\nevents_logger = "file"\ntmp_dir = "${folder}/tmp"\n` +
      `[network]\nnetwork_config_dir = "${folder}/networks"\ndefault_rootless_network_cmd = "slirp4netns"\n`,
  );
  writeFileSync(join(folder, 'registries.conf'), '[[registry]]\nlocation = "localhost"\ninsecure = true\n');
  const [command, ...args] = [
    ...(user?.as ?? AS_ROOT),
    ...[
      'env',
      `CONTAINERS_CONF=${folder}/containers.conf`,
      `CONTAINERS_REGISTRIES_CONF=${folder}/registries.conf`,
    ],
    ...['podman', '--root', `${folder}/data`, '--runroot', `${folder}/run`, '--storage-driver', 'overlay'],
    ...['system', 'service', '--time', '0', host],
  ];
  // conmon leaves a file called oom in the working folder.
  const service = start(command, args, { cwd: folder });
  const remote = ['--url', host];
  onTestFinished(async () => {
    await run('podman', [...remote, 'rm', '--all', '--force', '--time', '0']);
    await service.stop();
    rmSync(folder, { recursive: true, force: true });
  }, 120_000);
  await until(
    async () => (await run('podman', [...remote, 'version'])).code === 0,
    () => `Podman:\n${service.output}`,
  );
  return {
    host,
    podman: async (...words) => (await must('podman', [...remote, ...words])).split('\n').filter(Boolean),
  };
}
