// Real builds under random kills of the daemon, the server and the engine.
import { strict as assert } from 'node:assert';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { fakeRecipe } from '../support/fake-recipe.js';
import { memoryOf, startMachine } from '../support/machine.js';
import { openFarm } from '../support/open-farm.js';
import { until } from '../support/process.js';
import { recipe } from '../support/recipes.js';

const PLAIN_TARGETS = 4;
const STORMY_ROUNDS = Number(process.env.TEST_ROUNDS ?? 20);
/** A kill resets a process's memory, so leaks are looked for in rounds without any. */
const CALM_ROUNDS = 5;
/** The garbage collector moves resident memory by about this much. */
const MEMORY_NOISE_MB = 20;
const seed = Number(process.env.TEST_SEED ?? 1);

const machine = await startMachine();
const farm = await openFarm({
  max_concurrent_builds: 2,
  image_rebuild_frequency: 3,
  api_update_frequency: 1,
});
farm.atEnd(machine.remove);
farm.env = machine.env;
const startDaemon = () => farm.cron({ api_update_frequency: 1 });
const plainNames = Array.from({ length: PLAIN_TARGETS }, (_, index) => `p${index}`);
/** These get a new version in each round. */
const names = [...plainNames, 'libf', 'split'];
/** These link against libf, and `app` against `mid` too. Only the farm ever asks for their builds. */
const dependents = {
  mid: { depends: ['libf'], links: ['f'], library: 'libmid.so.1' },
  app: { depends: ['libf', 'mid'], links: ['f', 'mid'] },
};
const BUILDS_IN_ROUND = names.length + Object.keys(dependents).length;
const upgrades = { done: 0, cutOff: 0 };
const contents = new Map();
const kills = { daemon: 0, server: 0, engine: 0 };
let daemon = startDaemon();

const restart = {
  async daemon() {
    assert.equal(daemon.child.exitCode, null, `The daemon ended by itself:\n${daemon.output}`);
    await daemon.stop('SIGKILL');
    daemon = startDaemon();
  },
  async server(outage) {
    assert.equal(farm.server.process.child.exitCode, null, 'The server ended by itself');
    await farm.server.stop('SIGKILL');
    await sleep(outage);
    await farm.restartServer();
  },
  async engine(outage) {
    await machine.stopEngine('SIGKILL');
    await sleep(outage);
    await machine.startEngine();
  },
};

async function storm(signal) {
  const plan = fc.tuple(
    fc.constantFrom(...Object.keys(kills)),
    fc.integer({ min: 2000, max: 20_000 }),
    fc.nat(3000),
  );
  for (const [victim, calm, outage] of fc.sample(fc.noBias(plan), { seed, numRuns: 5000 })) {
    await sleep(calm, undefined, { signal }).catch(() => {});
    if (signal.aborted) return;
    kills[victim]++;
    await restart[victim](outage);
  }
}

/** The server's versions by name, or undefined while it is down. Notes each file's checksum. */
async function look() {
  const packages = await farm.server.api('GET', '/api/v1/repos/farm/x86_64/packages').catch(() => undefined);
  for (const { filename, sha256 } of packages ?? [])
    contents.set(filename, (contents.get(filename) ?? new Set()).add(sha256));
  return packages && new Map(packages.map(({ name, version }) => [name, version]));
}

/** Each target is asked for once. From there on, getting it published is the farm's job. */
async function round(number) {
  const version = String(number);
  farm.git.commit('libf', fakeRecipe('libf', { version, library: 'libf.so.$pkgver' }));
  const parts = {
    split: { depends: ['split-data=$pkgver'] },
    'split-data': { arch: ['any'], noise: 100_000 },
  };
  farm.git.commit('split', fakeRecipe('split', { version, split: parts }));
  for (const [index, name] of plainNames.entries()) {
    // Every build has other bytes, and every second target depends on the one before.
    const body = `${index % 2 ? `depends=('p${index - 1}>=${number}')` : ''}\npackage() { head -c 100K /dev/urandom >"$pkgdir/$pkgname"; }`;
    farm.git.commit(name, recipe(name, body, version));
  }
  for (const index of names.keys())
    await until(() =>
      farm.queue(index + 1).then(
        () => true,
        () => false,
      ),
    );
  const isDone = async () => {
    await sleep(200);
    const versions = await look();
    return versions && names.every((name) => versions.get(name)?.startsWith(`${number}-`));
  };
  await until(isDone, () => `round ${number}:\n${daemon.output.slice(-4000)}`, 30 * 60_000);
  console.log(`Round ${number} is published. Kills so far: ${JSON.stringify(kills)}`);
}

/** Upgrades and runs the programs until `signal` aborts. Only a server that is down may make it fail. */
async function useClient(client, signal) {
  while (!signal.aborted) {
    const refusal = await client.pacman('-Syu').then(
      () => '',
      ({ message }) => message,
    );
    if (refusal) {
      assert.match(
        refusal,
        /failed retrieving file .* : (Failed to connect|Empty reply|Recv failure|Send failure|end of response|transfer closed)/,
      );
      assert.doesNotMatch(refusal, /returned error|conflict|satisfy|corrupt/);
    }
    upgrades[refusal ? 'cutOff' : 'done']++;
    await client.run('bash', '-ec', 'mid; app; cmp /usr/share/split{,-data}.txt');
    await sleep(500);
  }
}

async function resourceUse() {
  await sleep(10_000);
  const of = ({ pid }) => ({
    memory: Math.round(memoryOf(pid, 'VmRSS')),
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
  });
  return { daemon: of(daemon.child), server: of(farm.server.process.child) };
}

try {
  for (const name of names) await farm.add(name);
  await round(1);
  for (const [name, description] of Object.entries(dependents))
    await farm.queue(await farm.add(name, fakeRecipe(name, description)));
  await until(async () => (await look()).has('app'), undefined, 10 * 60_000);
  const client = await farm.client();
  await client.pacman('-Sy', ...names, 'app');

  const calm = new AbortController();
  const stormyRounds = async () => {
    for (let number = 1; number <= STORMY_ROUNDS; number++) await round(1 + number);
  };
  await Promise.all([
    storm(calm.signal),
    useClient(client, calm.signal),
    stormyRounds().finally(() => calm.abort()),
  ]);

  const samples = [];
  for (let number = 1; number <= CALM_ROUNDS; number++) {
    await round(1 + STORMY_ROUNDS + number);
    if (number === 2 || number === CALM_ROUNDS) samples.push(await resourceUse());
  }
  console.log(
    `Memory in MB, and descriptors, ${(CALM_ROUNDS - 2) * BUILDS_IN_ROUND} builds apart:`,
    ...samples,
  );
  for (const name of ['daemon', 'server']) {
    const [before, after] = samples.map((sample) => sample[name]);
    assert.ok(after.memory <= before.memory + MEMORY_NOISE_MB, `The ${name}'s memory grew`);
    // Idle connections come and go.
    assert.ok(after.descriptors <= before.descriptors + 3, `The ${name}'s descriptors grew`);
  }

  await client.pacman('-Syu');
  assert.match(
    await client.run('ldd', '/usr/bin/app'),
    new RegExp(`libf.so.${1 + STORMY_ROUNDS + CALM_ROUNDS} => /`),
  );
  assert.deepEqual((await farm.server.api('GET', '/api/v1/staging')).sets, []);
  console.log(
    `The client upgraded ${upgrades.done} times, and found the server down ${upgrades.cutOff} times.`,
  );
  assert.equal(await daemon.stop(), 0);
  assert.deepEqual(
    [...contents].filter(([, sums]) => sums.size > 1),
    [],
    'A file was published with two contents',
  );
  assert.deepEqual(await machine.docker('ps', '--all', '--quiet'), []);
  assert.equal(
    (await machine.docker('images', '--quiet')).length,
    2,
    'Only the base and one builder may be left',
  );
  assert.deepEqual(farm.leftovers(), []);
  console.log(
    `Passed with seed ${seed}: ${contents.size} packages published, under ${JSON.stringify(kills)} kills.`,
  );
} finally {
  await farm.close();
}
