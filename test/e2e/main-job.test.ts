// These also run on a contributor's own engine, so no container of theirs reaches a test's server.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BASE_IMAGE } from '../support/docker.js';
import { NEVER, startFarm } from '../support/farm.js';
import { runVieter, scratchFolder, startVieter, until } from '../support/process.js';
import { pkgbuild, programRecipe, recipe } from '../support/recipes.js';
import { shareBuilder } from '../support/shared-builder.js';

test('a schedule tick builds a target, and pacman installs it', async () => {
  const farm = await startFarm();
  const daemon = farm.cron();
  await daemon.waitFor(/has 0 targets/);
  const id = await farm.add('hello', programRecipe('hello', 'hello from the farm'), { schedule: '* *' });
  const [, due] = await daemon.waitFor(/\[hello #1\] Scheduled: "\* \*", next due at (.*)\n/);

  await daemon.waitFor(/\[hello #1\] published 1\.0-1 after \d+\.\ds/);
  const [log] = await farm.untilLogs(id);
  expect(log).toMatchObject({ exit_code: 0, arch: 'x86_64', outcome: 'published', version: '1.0-1' });
  expect(log.start_time * 1000).toBeGreaterThanOrEqual(new Date(due).getTime());
  expect(log.end_time).toBeGreaterThanOrEqual(log.start_time);
  expect(log.text).toContain('Finished making: hello 1.0-1');

  const client = await farm.client();
  await client.pacman('-Sy', 'hello');
  expect(await client.run('hello')).toBe('hello from the farm');

  expect(await daemon.stop()).toBe(0);
  expect(await farm.containers()).toEqual([]);
  const file = readFileSync(join(farm.dataDir, 'vieter.log'), 'utf8');
  const result = file
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .find((line) => line.target === 'hello' && line.outcome);
  expect(result).toMatchObject({
    target_id: id,
    outcome: 'published',
    version: '1.0-1',
    duration: expect.any(Number),
  });
  expect(file + daemon.output).not.toContain(farm.server.apiKey);
});

test("a failed build's log reaches the server while the other targets publish", async () => {
  const farm = await startFarm();
  const broken = await farm.add(
    'broken',
    recipe('broken', 'build() { echo "the compiler says no"; false; }'),
  );
  await farm.add('sound', recipe('sound'));
  await farm.add('foreign', recipe('foreign'), { arch: 'aarch64' });

  const { code, stdout } = await farm.cli('cron', '--once');
  expect(code).toBe(1);
  expect(stdout).toMatch(/^1 +broken +x86_64 +failed +1\.0-1 .*A failure occurred in build\(\)/m);
  expect(stdout).toMatch(/^1 failed, 1 published$/m);
  expect(await farm.listing()).toEqual(['sound-1.0-1']);
  const logs = await farm.logs(broken);
  expect(logs).toMatchObject([
    { exit_code: 4, outcome: 'failed', text: expect.stringContaining('the compiler says no') },
  ]);
  expect(await farm.containers()).toEqual([]);
  expect(farm.leftovers()).toEqual([]);

  // One failure does not stall it: it is tried at its next time, with no change to the recipe.
  expect((await farm.once()).outcomes).toEqual({ broken: 'failed 1.0-1', sound: 'unchanged 1.0-1' });
});

test('both kinds of target build, with branch and path', async () => {
  const farm = await startFarm();
  farm.git.commit('mono', { 'pkgs/one/PKGBUILD': pkgbuild('one') });
  farm.git.commit('mono', { 'pkgs/one/PKGBUILD': pkgbuild('one', '', '2.0') }, 'next');
  await farm.add('mono', undefined, { branch: 'next', path: 'pkgs/one' });
  farm.git.files['/lone/PKGBUILD'] = pkgbuild('lone');
  await farm.add('lone/PKGBUILD', undefined, { kind: 'url' });
  expect((await farm.once()).outcomes).toEqual({ one: 'published 2.0-1', lone: 'published 1.0-1' });

  farm.git.files['/lone/PKGBUILD'] = pkgbuild('lone', '', '1.1');
  expect((await farm.once()).outcomes).toEqual({ one: 'unchanged 2.0-1', lone: 'published 1.1-1' });
});

test('`up` needs no config, and the CLI finds it', async () => {
  const farm = await startFarm();
  const env = { XDG_DATA_HOME: scratchFolder('xdg') };
  farm.atEnd(shareBuilder(join(env.XDG_DATA_HOME, 'vieter/cron')));
  const up = startVieter(['up'], { port: 0, base_image: BASE_IMAGE, global_schedule: NEVER }, env);
  farm.atEnd(() => up.stop());
  const [, address] = await up.waitFor(/Server = (http:\/\/localhost:\d+)\/\$repo\/\$arch/);
  expect(up.output).toContain('vieter targets add');
  const keyFile = join(env.XDG_DATA_HOME, 'vieter/api_key');
  expect(statSync(keyFile).mode & 0o777).toBe(0o600);

  farm.git.commit('first', recipe('first'));
  const url = farm.git.url('first');
  expect((await runVieter(['-r', 'targets', 'add', url, 'farm'], {}, env)).stdout).toBe('1\n');
  expect((await runVieter(['targets', 'list', '--raw'], {}, env)).stdout).toBe(`1\tgit\t${url}\tfarm\n`);
  // Its first build comes at once, whatever the schedule.
  await until(async () => (await fetch(`${address}/farm/x86_64/first-1.0-1`)).ok);

  // The generated key is for this server alone.
  const elsewhere = await runVieter(['targets', 'list'], { address: farm.server.address }, env);
  expect(elsewhere).toMatchObject({ code: 2, stderr: expect.stringContaining('api_key is not set') });
  expect(await up.stop()).toBe(0);
  expect(up.output).not.toContain(readFileSync(keyFile, 'utf8').trim());
});
