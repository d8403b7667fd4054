import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { atTestEnd } from './at-end.js';
import { FakeDistribution } from './fake-distribution.js';
import { FAKE_BASE_IMAGE, FakeEngine } from './fake-engine.js';
import { farmApi, leftoversIn, NEVER, noAur, resultsByName } from './farm-api.js';
import { addGate } from './gate.js';
import { startGitHost } from './git-host.js';
import { startProxy } from './http.js';
import { startService } from './in-process-service.js';
import { localServer } from './local-server.js';
import { freePort } from './ports.js';
import { runVieter, scratchFolder } from './process.js';
import { startRedis } from './redis.js';
import { skippingClock } from './skipping-clock.js';

/** Resolves once Redis has answered one request, and so all earlier ones; or once it is found to be down. */
function roundTrip(url) {
  const { hostname, port } = new URL(url);
  return new Promise((resolve) => {
    const socket = connect(Number(port), hostname).on('close', resolve);
    socket.on('data', () => socket.destroy()).on('error', () => {});
    socket.write('PING\r\n');
  });
}

/**
 * A farm that ends with the test, with the methods of `openFarm`. The daemon, the server and any workers
 * are the real code, run in this process on a fake engine and on one skipping clock. Git is real, and so
 * is Redis, which `useRedis` or TEST_QUEUE=redis starts. Recipes come from `fakeRecipe`.
 *
 * Every wait that the farm and its services offer skips idle time, except while a build is at a gate.
 */
export async function startInProcessFarm(settings = {}, serverSettings = {}) {
  const root = scratchFolder('farm');
  const newFolder = (name) => mkdtempSync(join(root, `${name}-`));
  const undo = [];
  const distribution = new FakeDistribution();
  const engines = [];
  let redisTraffic = 0;
  const clock = skippingClock({
    isHeld: () => engines.some(({ isBusy }) => isBusy),
    async isQuiet() {
      if (!farm.redis) return true;
      const before = redisTraffic;
      await roundTrip(farm.redis.url);
      await nextTurn();
      return redisTraffic === before;
    },
  });

  // Steps at a test's end run last first, so the services stop before the server, and the folder goes last.
  atTestEnd(() => rmSync(root, { recursive: true, force: true }));
  const serverConfig = { port: await freePort(), data_dir: newFolder('server'), ...serverSettings };
  const server = await localServer(serverConfig, clock);
  const git = await startGitHost('127.0.0.1', 0, newFolder('git'));
  undo.push(git.close);

  const dataDir = settings.data_dir ?? newFolder('cron');
  /** The folder of the service that builds. */
  let builderFolder = join(dataDir, 'cron');
  let seenStarts = 0;
  const owned = () => ({ 'vieter.owner': farm.owner() });

  function start(kind, extra, engine = farm.engine) {
    const onRedisTraffic = () => redisTraffic++;
    const service = startService(kind, farm.config(extra), { clock, engine, onRedisTraffic });
    undo.push(() => service.stop('SIGKILL'));
    return service;
  }

  const farm = {
    ...farmApi(() => farm, clock.until),
    server,
    git,
    clock,
    distribution,
    dataDir,
    newFolder,
    until: clock.until,
    atEnd: (step) => undo.push(step),
    config: (extra = {}) => ({
      address: farm.server.address,
      api_key: farm.server.apiKey,
      data_dir: dataDir,
      arch: 'x86_64',
      base_image: FAKE_BASE_IMAGE,
      // The daemon itself asks a mirror for the names of official packages, and must not ask a real one.
      mirror_list: `${git.address}/mirror/$repo`,
      aur_url: noAur(farm.server),
      global_schedule: NEVER,
      log_level: 'INFO',
      queue_url: farm.redis?.url,
      ...settings,
      ...extra,
    }),

    /** The engine of another machine, for `worker`. */
    newEngine() {
      engines.push(new FakeEngine(distribution));
      return engines.at(-1);
    },

    async once(extra = {}) {
      const run = start('once', extra);
      const code = await run.ended;
      // A worker's last log may be on its way still.
      if (farm.redis) await clock.until(() => farm.leftovers().length === 0);
      const { output, stderr, lines, summary = [] } = run;
      return { code, output, stderr, lines, summary, ...resultsByName(summary) };
    },

    cron: (extra = {}) => start('cron', extra),

    agent: (extra = {}, engine = farm.engine) => start('agent', extra, engine),

    async useRedis() {
      farm.redis = await startRedis();
      undo.push(farm.redis.stop);
    },

    async worker(name, extra = {}, engine = farm.engine) {
      const worker = start('worker', { name, data_dir: newFolder('worker'), ...extra }, engine);
      await worker.waitFor(/Taking jobs/);
      return worker;
    },

    /** Runs the compiled command, which only end-to-end tests can count on. */
    cli: (...args) => runVieter(args, farm.config()),

    async restartServer(changes = {}) {
      await farm.server.stop();
      farm.server = await localServer({ ...serverConfig, ...changes }, clock);
    },

    /** A reverse proxy in front of the server. */
    async proxy() {
      const proxy = await startProxy(farm.server.address);
      undo.push(proxy.close);
      return proxy;
    },

    owner: () => readFileSync(join(builderFolder, 'id'), 'utf8').trim(),
    /** The kind of each job that got a container since the last call. */
    async newContainers() {
      const starts = farm.engine.events
        .filter(({ action, spec }) => action === 'start' && spec.labels['vieter.owner'] === farm.owner())
        .flatMap(({ spec }) => spec.labels['vieter.job'] ?? []);
      const fresh = starts.slice(seenStarts);
      seenStarts = starts.length;
      return fresh;
    },
    containers: async () => (await farm.engine.listContainers(owned())).map(({ name }) => name),
    images: async () => (await farm.engine.listImages(owned())).map(({ id }) => id),
    volumes: async () => (await farm.engine.listVolumes(owned())).map(({ name }) => name),
    leftovers: () => leftoversIn(builderFolder),

    gate: () => addGate(git, clock.until),
  };
  farm.engine = farm.newEngine();
  atTestEnd(async () => {
    for (const step of undo.reverse()) await step();
  });
  if (process.env.TEST_QUEUE === 'redis') {
    await farm.useRedis();
    builderFolder = join((await farm.worker('the-worker')).dataDir, 'worker');
  }
  return farm;
}
