import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BASE_IMAGE, dockerLines, startClient, watchContainers } from './docker.js';
import { farmApi, leftoversIn, NEVER, noAur, resultsByName } from './farm-api.js';
import { addGate } from './gate.js';
import { startGitHost } from './git-host.js';
import { MAIN, runVieter, scratchFolder, start, startVieter, until, vieterEnv } from './process.js';
import { startRedis } from './redis.js';
import { startTestServer } from './server.js';
import { shareBuilder } from './shared-builder.js';

export { NEVER };

/**
 * A real server and Git host, and ways to run real daemons against them. `settings` are the daemon's.
 * With TEST_QUEUE=redis, builds go through Redis to a worker.
 */
export async function openFarm(settings = {}, serverSettings = {}) {
  const undo = [];

  const dataDir = settings.data_dir ?? scratchFolder('cron');
  const watcher = await watchContainers();
  const git = await startGitHost();
  undo.push(watcher.stop, git.close);
  let seenStarts = 0;
  /** The folder of the process that builds. */
  let serviceDir = join(dataDir, 'cron');

  const farm = {
    ...farmApi(() => farm, until),
    server: await startTestServer(serverSettings),
    git,
    dataDir,
    /** Extra environment for the daemon. */
    env: {},
    atEnd: (step) => undo.push(step),
    async close() {
      for (const step of undo.splice(0).reverse()) await step();
    },
    config: (extra = {}) => ({
      address: farm.server.address,
      api_key: farm.server.apiKey,
      data_dir: dataDir,
      base_image: BASE_IMAGE,
      key_server: 'hkp://127.0.0.1:1',
      aur_url: noAur(farm.server),
      global_schedule: NEVER,
      log_level: 'INFO',
      queue_url: farm.redis?.url,
      ...settings,
      ...extra,
    }),

    /** Runs `cron --once`. `outcomes` has `outcome version` for each target's name. */
    async once(extra = {}) {
      const result = await runVieter(
        ['cron', '--once'],
        farm.config({ log_format: 'json', ...extra }),
        farm.env,
      );
      // A worker's last log may be on its way still.
      if (farm.redis) await until(() => farm.leftovers().length === 0);
      const lines = result.stdout
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      const targets = lines.find(({ msg }) => msg === 'Summary')?.targets ?? [];
      return { ...result, lines, ...resultsByName(targets) };
    },

    /** Starts `vieter cron`. */
    cron(extra = {}) {
      const daemon = startVieter(['cron'], farm.config({ api_update_frequency: 0.01, ...extra }), farm.env);
      undo.push(() => daemon.stop('SIGKILL'));
      return daemon;
    },

    async useRedis() {
      farm.redis = await startRedis();
      undo.push(farm.redis.stop);
    },

    /** Starts `vieter worker`, on `machine` if one is given, and waits until it takes jobs. */
    async worker(name, extra = {}, machine = undefined) {
      const config = farm.config({ name, data_dir: scratchFolder('worker'), ...extra });
      if (!machine) undo.push(shareBuilder(join(config.data_dir, 'worker'), { ...settings, ...extra }));
      const [command, ...args] = [...(machine?.prefix ?? []), process.execPath, MAIN, 'worker'];
      const worker = start(command, args, { env: vieterEnv(config, machine?.env) });
      undo.push(() => worker.stop('SIGKILL'));
      await worker.waitFor(/Taking jobs/);
      return Object.assign(worker, { dataDir: config.data_dir });
    },

    cli: (...args) => runVieter(args, farm.config(), farm.env),

    async restartServer() {
      const { port, dataDir: data_dir } = farm.server;
      await farm.server.stop();
      farm.server = await startTestServer({ ...serverSettings, port, data_dir });
    },

    async client(repo = 'farm') {
      const client = await startClient(farm.server.address, repo);
      undo.push(client.remove);
      return client;
    },

    owner: () => readFileSync(join(serviceDir, 'id'), 'utf8').trim(),
    events: () => watcher.events(farm.owner()),
    /** The kind of each job that got a container since the last call. */
    async newContainers() {
      const starts = (await farm.events()).filter(({ action }) => action === 'start');
      const fresh = starts.slice(seenStarts).map(({ job }) => job);
      seenStarts = starts.length;
      return fresh;
    },
    containers: () => dockerLines('ps', '--all', '--quiet', '--filter', `label=vieter.owner=${farm.owner()}`),
    images: () =>
      dockerLines('images', '--quiet', '--no-trunc', '--filter', `label=vieter.owner=${farm.owner()}`),
    volumes: () => dockerLines('volume', 'ls', '--quiet', '--filter', `label=vieter.owner=${farm.owner()}`),
    leftovers: () => leftoversIn(serviceDir),

    gate: () => addGate(git),
  };
  undo.push(() => farm.server.stop('SIGKILL'));
  if (process.env.TEST_QUEUE === 'redis') {
    await farm.useRedis();
    serviceDir = join((await farm.worker('the-worker')).dataDir, 'worker');
  } else undo.push(shareBuilder(serviceDir, settings));
  return farm;
}
