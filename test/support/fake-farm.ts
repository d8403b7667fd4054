import { pino } from 'pino';
import { resultOfFailure } from '../../daemon/builder/failure.js';
import { LocalQueue } from '../../daemon/queue/local-queue.js';
import { ArchScheduler } from '../../daemon/scheduler/arch-scheduler.js';
import { StateStore } from '../../daemon/scheduler/state/state-store.js';
import { daemonKeys } from '../../shared/config/keys/daemon.js';
import { sleep } from '../../shared/util/clock.js';

export const targetOf = (id, name, fields = {}) => ({
  id,
  kind: 'git',
  url: `https://git.invalid/${name}.git`,
  branch: '',
  path: '',
  repo: 'farm',
  schedule: '',
  arch: [{ id, target_id: id, value: 'x86_64' }],
  ...fields,
});

export const infoOf = (name, { depends = [], provides = [], runtime = [], ...rest } = {}) => ({
  base: name,
  version: '1-1',
  archs: ['x86_64'],
  packages: [{ name, any: false, depends: [...depends, ...runtime], provides }],
  buildDepends: depends,
  checkDepends: [],
  sources: [],
  pgpKeys: [],
  dynamicVersion: false,
  ...rest,
});

/**
 * The real scheduler, queue and state store, with Git, the server and the engine played by `world`.
 * `world.recipes` says for each name what it declares, its `commit`, how long it `takes`, what it
 * `needs` and `ships`, and any `error` that its build, or `unreachable` that its host, gives.
 */
export function fakeFarm(clock, settings = {}, statePath = ':memory:') {
  const world = {
    recipes: {},
    published: new Map(),
    builds: [],
    lines: [],
    reports: [],
    active: 0,
    mostActive: 0,
    surveys: 0,
    distribution: {},
  };
  const config = daemonKeys.parse({ arch: 'x86_64', ...settings });
  const log = pino(
    { level: settings.log_level?.toLowerCase() ?? 'info' },
    { write: (line) => world.lines?.push(JSON.parse(line)) },
  );
  const recipeOf = (name) => ({ commit: 'first', takes: 0, needs: [], ships: [], ...world.recipes[name] });
  const known = (name) => {
    const { commit, declares } = recipeOf(name);
    return { commit, fingerprint: commit, info: infoOf(name, declares) };
  };

  async function build(job, signal) {
    const { name } = job.target;
    const { takes, error, needs, ships } = recipeOf(name);
    const recipe = known(name);
    world.builds?.push({ name, at: clock.now(), job });
    world.mostActive = Math.max(world.mostActive, ++world.active);
    try {
      if (takes) await sleep(clock, takes, signal);
      if (error) throw error;
      world.published.set(name, { name, version: '1-1', provides: [], depends: [], libraries: ships });
      const provenance = {
        commit: recipe.commit,
        fingerprint: recipe.commit,
        packages: [{ name, version: '1-1' }],
        heads: [],
        unwatched: false,
        needs,
      };
      return { outcome: 'published', message: name, exitCode: 0, version: '1-1', recipe, provenance };
    } catch (failure) {
      return { ...resultOfFailure(failure), recipe };
    } finally {
      world.active--;
    }
  }
  const runner = {
    async run(job, signal) {
      if (job.kind === 'build') return await build(job, signal);
      if (job.kind === 'inspect') return known(job.target.name);
      world.surveys++;
      return Object.entries(world.distribution);
    },
  };

  const look = async (url) => {
    const { commit, unreachable } = recipeOf(/([^/]+)\.git$/.exec(url)[1]);
    if (unreachable) throw unreachable;
    return commit;
  };
  const remoteCache = {
    head: ({ url }) => look(url),
    recipe: async (url) => ({ commit: await look(url), fingerprint: await look(url) }),
    close: async () => {},
  };
  const listing = async () => world.published;
  const store = new StateStore(statePath, log);

  /** A new scheduler on the same saved state, as after a restart. */
  const newScheduler = () =>
    new ArchScheduler(
      {
        arch: 'x86_64',
        config,
        clock,
        log,
        store,
        queue: new LocalQueue(
          { ...runner, canRun: async () => true, whenRunnable: async () => {} },
          config.max_concurrent_builds,
        ),
        repoIndex: {
          packages: listing,
          libraries: listing,
          staging: async () => ({ sets: [] }),
          expire() {},
        },
        newRemoteCache: () => remoteCache,
        report: async (report) => void world.reports.push(report),
        serverKnowsOwners: () => true,
        anyHomeOf: async () => undefined,
      },
      { onChange: () => clock.activity++ },
    );
  return Object.assign(world, {
    newScheduler,
    start(targets) {
      const scheduler = newScheduler();
      scheduler.followSchedule();
      scheduler.setTargets(targets);
      return scheduler;
    },
    built: () => world.builds.map(({ name }) => name),
  });
}
