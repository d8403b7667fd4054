import { chmodSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { BASE_IMAGE } from './docker.js';
import { must, start } from './process.js';

/** Adds a user with subordinate ids to the rig. `as` has the words that run a command as that user. */
export async function addPlainUser() {
  const home = mkdtempSync(join(tmpdir(), 'u'));
  const name = basename(home).toLowerCase();
  await must('useradd', ['--home-dir', home, name]);
  await must('chown', [`${name}:`, home]);
  chmodSync(home, 0o711);
  // The machine's own device may be for root alone, so the user gets a copy, in a private mount namespace.
  const tun = 'mount -t tmpfs -o mode=755 tmpfs /dev/net && mknod -m 666 /dev/net/tun c 10 200 && exec "$@"';
  return {
    home,
    name,
    as: [
      ...['unshare', '--mount', 'sh', '-c', tun, 'sh'],
      ...['setpriv', '--reuid', name, '--regid', name, '--init-groups', '--pdeathsig', 'TERM'],
      ...['env', '-i', `PATH=${process.env.PATH}`, `HOME=${home}`, `USER=${name}`, `XDG_RUNTIME_DIR=${home}`],
    ],
  };
}

/** Rootless Docker, for one test. Its loopback is its own, so it knows the base image as `baseImage`. */
export async function startRootlessDocker({ home, as }) {
  const host = `unix://${home}/docker.sock`;
  const registry = `${process.env.RIG_GATEWAY}:5000`;
  const config = { 'insecure-registries': [registry], features: { 'containerd-snapshotter': true } };
  writeFileSync(join(home, 'daemon.json'), JSON.stringify(config));
  const [command, ...args] = [
    ...as,
    ...['/usr/share/docker.io/contrib/dockerd-rootless.sh', '--config-file', join(home, 'daemon.json')],
  ];
  const engine = start(command, args, { cwd: home });
  onTestFinished(() => engine.stop(), 120_000);
  await engine.waitFor(/API listen on/);
  return { host, baseImage: BASE_IMAGE.replace('localhost:5000', registry) };
}
