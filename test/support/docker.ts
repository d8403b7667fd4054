import { randomUUID } from 'node:crypto';
import { must, start } from './process.js';

export const BASE_IMAGE = process.env.RIG_BASE_IMAGE;

export async function docker(...args) {
  return (await must('docker', args)).trim();
}

export async function dockerLines(...args) {
  return (await docker(...args)).split('\n').filter(Boolean);
}

/** Tags the base image, as `script` leaves it. */
export async function deriveImage(tag, script) {
  const id = await docker('run', '--detach', BASE_IMAGE, 'bash', '-ec', script);
  const code = await docker('wait', id);
  if (code !== '0') throw new Error(`${script} exited ${code}`);
  await docker('commit', id, tag);
  await docker('rm', id);
}

/** A machine with real pacman, whose pacman.conf lists `repo` on the server at `address`. */
export async function startClient(address, repo, image = BASE_IMAGE, flags = []) {
  const id = await docker('run', '--detach', '--network=host', ...flags, image, 'sleep', 'infinity');
  const section = `\n[${repo}]\nServer = ${address}/$repo/$arch\nSigLevel = Optional\n`;
  await must('docker', ['exec', '-i', id, 'tee', '-a', '/etc/pacman.conf'], { input: section });
  return {
    run: (...command) => docker('exec', id, ...command),
    pacman: (...args) => docker('exec', id, 'pacman', '--noconfirm', ...args),
    remove: () => docker('rm', '--force', id),
  };
}

/** Records the starts and ends of containers, as the engine itself reports them. */
export async function watchContainers() {
  const since = String(Date.now() / 1000);
  const filters = ['type=container', 'event=start', 'event=destroy'].flatMap((filter) => [
    '--filter',
    filter,
  ]);
  const watcher = start('docker', ['events', '--since', since, ...filters, '--format', '{{json .}}']);
  return {
    /** Those of one daemon's jobs so far: `{ action, job, target, image }`. */
    async events(owner) {
      // Events come in order, so once this one is in, all earlier ones are.
      const marker = `marker-${randomUUID()}`;
      await docker('rm', await docker('create', '--name', marker, BASE_IMAGE));
      await watcher.waitFor(new RegExp(`${marker}.*\\n`));
      const lines = watcher.stdout.slice(0, watcher.stdout.lastIndexOf('\n')).split('\n');
      return lines
        .map((line) => JSON.parse(line))
        .map(({ Action, Actor }) => ({ action: Action, ...Actor.Attributes }))
        .filter((event) => event['vieter.owner'] === owner && event['vieter.job'])
        .map(({ action, image, ...labels }) => ({
          action,
          image,
          job: labels['vieter.job'],
          target: Number(labels['vieter.target']),
        }));
    },
    stop: () => watcher.stop(),
  };
}
