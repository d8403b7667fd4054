import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { BASE_IMAGE, docker, dockerLines, startClient, watchContainers } from './docker.js';
import { startGitHost } from './git-host.js';
import { runVieter, scratchFolder, startVieter, until } from './process.js';
import { startTestServer } from './server.js';

/** A schedule that does not come up during a test. */
export const NEVER = '0 0 29 2';

/**
 * A real server and Git host, and ways to run real daemons against them. `settings` are the daemon's.
 * All of it ends with the test.
 */
export async function startFarm(settings = {}, serverSettings = {}) {
  const undo = [];
  onTestFinished(async () => {
    for (const step of undo.reverse()) await step();
  }, 120_000);

  const dataDir = settings.data_dir ?? scratchFolder('cron');
  const watcher = await watchContainers();
  const git = await startGitHost();
  undo.push(watcher.stop, git.close);
  let seenStarts = 0;

  const farm = {
    server: await startTestServer(serverSettings),
    git,
    dataDir,
    /** Extra environment for the daemon. */
    env: {},
    atEnd: (step) => undo.push(step),
    config: (extra = {}) => ({
      address: farm.server.address,
      api_key: farm.server.apiKey,
      data_dir: dataDir,
      base_image: BASE_IMAGE,
      key_server: 'hkp://127.0.0.1:1',
      global_schedule: NEVER,
      log_level: 'INFO',
      ...settings,
      ...extra,
    }),

    /** Commits `files` to a new repository, if given, and adds it as a target. Resolves to the id. */
    add(name, files = undefined, fields = {}) {
      if (files) git.commit(name, files);
      return farm.server.api('POST', '/api/v1/targets', { url: git.url(name), repo: 'farm', ...fields });
    },

    /** Runs `cron --once`. `outcomes` has `outcome version` for each target's name. */
    async once(extra = {}) {
      const result = await runVieter(
        ['cron', '--once'],
        farm.config({ log_format: 'json', ...extra }),
        farm.env,
      );
      const lines = result.stdout
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      const targets = lines.find(({ msg }) => msg === 'Summary')?.targets ?? [];
      const byName = (pick) => Object.fromEntries(targets.map((target) => [target.target, pick(target)]));
      const outcomes = byName(({ outcome, version }) => `${outcome} ${version}`.trim());
      return { ...result, lines, outcomes, messages: byName(({ message }) => message) };
    },

    /** Starts `vieter cron`. */
    cron(extra = {}) {
      const daemon = startVieter(['cron'], farm.config({ api_update_frequency: 0.01, ...extra }), farm.env);
      undo.push(() => daemon.stop('SIGKILL'));
      return daemon;
    },

    cli: (...args) => runVieter(args, farm.config(), farm.env),
    queue: (target, force = false) =>
      farm.server.api('POST', '/api/v1/jobs/queue', { target, arch: 'x86_64', force }),

    async restartServer() {
      const { port, dataDir: data_dir } = farm.server;
      await farm.server.stop();
      farm.server = await startTestServer({ ...serverSettings, port, data_dir });
    },

    /** A target's logs on the server, oldest first, each with its `text`. */
    async logs(target) {
      const logs = await farm.server.api('GET', '/api/v1/logs', { target, limit: 1000 });
      const read = async (log) => ({
        ...log,
        text: `${(await farm.server.call('GET', `/api/v1/logs/${log.id}/content`)).bytes}`,
      });
      return await Promise.all(logs.sort((a, b) => a.id - b.id).map(read));
    },

    /** Waits until a target has `count` logs. */
    untilLogs: (target, count = 1) =>
      until(
        async () => {
          const logs = await farm.logs(target);
          return logs.length >= count && logs;
        },
        () => `log ${count} of target ${target}`,
      ),

    listing: (repo = 'farm') => farm.server.listing(repo),

    async client(repo = 'farm') {
      const client = await startClient(farm.server.address, repo);
      undo.push(client.remove);
      return client;
    },

    owner: () => readFileSync(join(dataDir, 'cron/id'), 'utf8').trim(),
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
    /** Files that the daemon has in scratch space or waiting for the server. */
    leftovers: () =>
      ['scratch', 'outbox/logs', 'outbox/packages']
        .map((folder) => join(dataDir, 'cron', folder))
        .flatMap((folder) => (existsSync(folder) ? readdirSync(folder) : [])),

    /** A place at which builds stop until the test lets them go on. */
    gate(name = 'gate') {
      const gate = { arrived: 0, isOpen: false, open: () => Object.assign(gate, { isOpen: true }) };
      const others = git.intercept;
      git.intercept = (request, response) => {
        if (!request.url.startsWith(`/${name}?`)) return others?.(request, response);
        if (request.url.endsWith('arrive')) gate.arrived++;
        return response.writeHead(gate.isOpen ? 200 : 423).end();
      };
      const url = git.url(name);
      return Object.assign(gate, {
        /** A build() that waits there. */
        build: `build() { echo at-the-gate; curl -sf "${url}?arrive" || until curl -sf "${url}?poll"; do sleep 0.2; done; echo past-the-gate; }`,
        reached: (count = 1) =>
          until(
            () => gate.arrived >= count,
            () => `${count} builds at the gate`,
          ),
      });
    },
  };
  undo.push(
    () => farm.server.stop('SIGKILL'),
    async () => {
      const left = existsSync(join(dataDir, 'cron/id')) ? await farm.containers() : [];
      if (left.length > 0) await docker('rm', '--force', ...left);
    },
  );
  return farm;
}
