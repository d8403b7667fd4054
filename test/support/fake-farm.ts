import { pino } from 'pino';
import { MissingDependencies, resultOfFailure } from '../../daemon/builder/failure.js';
import { dependenciesOf } from '../../daemon/builder/job.js';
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
 * `needs` and `ships`, and any `error` that its build, or `unreachable` that its host, gives. Its host
 * answers after `answersIn`. A build fails for a dependency in `world.mayBeMissing` until that is published.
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
    mayBeMissing: [],
    jobs: 0,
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

  const isPublished = (name) =>
    [...world.published.values()].some((one) => [one.name, ...one.provides].includes(name));

  async function build(job, signal) {
    const { name } = job.target;
    const { takes, error, needs, ships } = recipeOf(name);
    const recipe = known(name);
    const { buildDepends } = recipe.info;
    world.jobs++;
    const early = { outcome: 'cancelled', message: '', exitCode: 0, version: '', recipe, needsOrder: true };
    if (job.plannedFor && dependenciesOf(recipe.info).some((one) => !job.plannedFor.includes(one)))
      return early;
    const missing = buildDepends.filter((one) => world.mayBeMissing.includes(one) && !isPublished(one));
    if (job.mayLack && missing.length > 0) return { ...early, missing };
    world.builds?.push({ name, at: clock.now(), job });
    world.mostActive = Math.max(world.mostActive, ++world.active);
    try {
      if (takes) await sleep(clock, takes, signal);
      if (error) throw error;
      if (missing.length > 0) throw new MissingDependencies(missing, []);
      world.published.set(name, {
        name,
        version: '1-1',
        provides: recipe.info.packages[0].provides,
        depends: [],
        libraries: ships,
      });
      const provenance = {
        commit: recipe.commit,
        fingerprint: recipe.commit,
        packages: [{ name, version: '1-1' }],
        heads: [],
        unwatched: false,
        needs,
      };
      return {
        outcome: 'published',
        message: name,
        exitCode: 0,
        version: '1-1',
        recipe,
        provenance,
        usage: { seconds: takes / 1000 },
      };
    } catch (failure) {
      return { ...resultOfFailure(failure), recipe };
    } finally {
      world.active--;
    }
  }
  const runner = {
    canRun: async () => true,
    whenRunnable: async () => {},
    async run(job, signal) {
      if (job.kind === 'build') return await build(job, signal);
      world.surveys++;
      return Object.entries(world.distribution);
    },
  };

  const look = async (url) => {
    const { commit, unreachable, answersIn } = recipeOf(/([^/]+)\.git$/.exec(url)[1]);
    if (answersIn) await new Promise((answer) => clock.after(answersIn, answer));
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
  const newScheduler = (queue = new LocalQueue(runner, config.max_concurrent_builds, clock)) =>
    new ArchScheduler(
      {
        arch: 'x86_64',
        config,
        clock,
        log,
        store,
        queue,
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
    runner,
    start(targets) {
      const scheduler = newScheduler();
      scheduler.followSchedule();
      scheduler.setTargets(targets);
      return scheduler;
    },
    built: () => world.builds.map(({ name }) => name),
  });
}
