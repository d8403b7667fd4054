import { freePort } from '../../support/ports.js';
import { must, run, start, until } from '../../support/process.js';

/** `git daemon` on a farm's repositories: the fastest remote, so the one that flatters us least. */
export async function serveOverGitProtocol(farm) {
  const host = process.env.RIG_GATEWAY;
  const port = await freePort();
  const program = `${(await must('git', ['--exec-path'])).trim()}/git-daemon`;
  const daemon = start(program, [
    `--listen=${host}`,
    `--port=${port}`,
    `--base-path=${farm.git.root}`,
    '--export-all',
  ]);
  farm.atEnd(daemon.stop);
  const url = (name) => `git://${host}:${port}/${name}`;
  await until(
    async () => !(await run('git', ['ls-remote', url('probe')])).stderr.includes('unable to connect'),
  );
  return url;
}

/** Asks a running daemon for a build, and resolves when the server has `name` at `version`. */
export async function buildAndAwait(farm, id, name, version) {
  await farm.queue(id);
  await until(
    async () => (await farm.server.get(`/farm/x86_64/${name}-${version}-1`)).status === 200,
    undefined,
    900_000,
  );
}

/** `docker run` of a script in the farm's own builder image, so that both sides have the same tools. */
export async function inBuilder(farm, user, script, ...flags) {
  farm.builder ??= (await farm.images())[0];
  await must('docker', [
    'run',
    '--rm',
    '--ulimit',
    'nofile=16384',
    '--user',
    user,
    ...flags,
    farm.builder,
    'bash',
    '-ec',
    script,
  ]);
}
