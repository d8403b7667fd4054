import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { serve } from '../../support/http.js';
import { startMachine } from '../../support/machine.js';
import { must, run, scratchFolder, until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

test('a pass that the server turns away exits 1, and says why', async () => {
  const farm = await startFarm();
  expect(await farm.once({ api_key: 'not-the-right-key' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('refused the API key (401)'),
  });
});

test('the daemon outlasts an engine that is absent at first, and restarts in mid-build', async () => {
  const machine = await startMachine();
  const farm = await startFarm();
  farm.atEnd(machine.remove);
  farm.env = machine.env;
  const gate = farm.gate();
  const id = await farm.add('a', recipe('a', gate.build));
  await farm.queue(id);

  await machine.stopEngine();
  const daemon = farm.cron();
  await daemon.waitFor(
    new RegExp(
      `Cannot reach the Docker engine at ${machine.env.DOCKER_HOST} .*Start Docker, or set DOCKER_HOST`,
    ),
  );
  await machine.startEngine();
  await gate.reached();
  await machine.stopEngine();
  gate.open();
  await machine.startEngine();
  await daemon.waitFor(/published 1\.0-1/);
  expect((await farm.untilLogs(id, 2)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
  await until(async () => (await machine.docker('ps', '--all', '--quiet')).length === 0);
});

test('a full disk and a damaged state file are reported, and outlasted', async () => {
  const disk = scratchFolder('disk');
  await must('mount', ['-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', disk]);
  const farm = await startFarm({ data_dir: disk });
  farm.atEnd(() => run('umount', ['--lazy', disk]));
  const id = await farm.add('a', recipe('a'));
  mkdirSync(join(disk, 'cron'), { recursive: true });
  writeFileSync(join(disk, 'cron/state.sqlite'), 'garbage '.repeat(1000));

  const daemon = farm.cron();
  await daemon.waitFor(/state\.sqlite is damaged/);
  await daemon.waitFor(/has 1 target/);
  await until(async () => (await farm.images()).length > 0);
  await run('dd', ['if=/dev/zero', `of=${disk}/filler`, 'bs=4k']);
  await farm.queue(id);
  await daemon.waitFor(/failed.*A disk is full.*Free some space.*Next try at/);
  expect(await daemon.stop()).toBe(0);

  // It starts on a full disk too, and builds once there is room.
  const second = farm.cron();
  await second.waitFor(/has 1 target/);
  rmSync(join(disk, 'filler'));
  await farm.queue(id);
  await second.waitFor(/published 1\.0-1/);
  expect(daemon.output + second.output).not.toMatch(/^\s+at /m);
});

test("a full disk in the container, and a source's host that hangs, are named, and retried unless in a compile", async () => {
  const farm = await startFarm({ remote_timeout: 5, max_concurrent_builds: 2 });
  const silent = await serve(() => {}, process.env.RIG_GATEWAY);
  farm.atEnd(silent.close);
  const fetching = `source=(${silent.address}/data)\nsha256sums=(SKIP)\ndownload_file() { echo data >/dev/full || exit 1; }`;
  await farm.queue(await farm.add('full', recipe('full', fetching)));
  await farm.queue(
    await farm.add('stuck', recipe('stuck', `source=(git+${silent.address}/stuck)\nsha256sums=(SKIP)`)),
  );
  await farm.queue(await farm.add('compile', recipe('compile', 'build() { echo object >/dev/full; }')));
  const daemon = farm.cron();
  await daemon.waitFor(/\[full #1\] failed.*A disk is full \(.*No space left on device\).*Next try at/);
  await daemon.waitFor(/\[stuck #2\] failed.*A host can't be reached.*Next try at/);
  await daemon.waitFor(/\[compile #3\] failed.*in build\(\).*check Docker's free space\.\n/);
});

test('an engine that takes connections and never answers is reported, and does not hold up a stop', async () => {
  const socket = join(scratchFolder('hung'), 'sock');
  const engine = createServer((connection) => connection.on('error', () => {}).resume());
  await once(engine.listen(socket), 'listening');
  const farm = await startFarm();
  farm.atEnd(() => engine.close());
  farm.env = { DOCKER_HOST: `unix://${socket}` };
  const daemon = farm.cron();
  const doctor = farm.cli('doctor');
  await daemon.waitFor(/Cannot reach the Docker engine .*it gave no answer/);
  expect(await doctor).toMatchObject({ code: 1, stdout: expect.stringContaining('it gave no answer') });
  expect(await daemon.stop()).toBe(0);
});
