import { expect, test } from 'vitest';
import { describeCapacity, describeWait } from '../../shared/api/status-text.js';
import { FAKE_BASE_IMAGE } from '../support/fake-engine.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { mostAtOnce, piEngine, startTwoArchFarm } from '../support/two-archs.js';

const BOTH = { arch: 'x86_64,aarch64' };
const program = (name) => fakeRecipe(name, { arch: ['x86_64', 'aarch64'] });
const outcomesOf = ({ summary }) =>
  summary.map(({ target, arch, outcome }) => `${target} ${arch} ${outcome}`);

test('one daemon builds two architectures under one cap, each with its own base, builder and caches', async () => {
  const farm = await startTwoArchFarm({ mirror_list: 'http://x86.invalid/$repo' });
  await farm.add('tool', program('tool'), BOTH);
  await farm.add('fonts', fakeRecipe('fonts', { arch: ['any'] }), BOTH);
  expect(outcomesOf(await farm.once())).toEqual([
    'tool aarch64 published',
    'tool x86_64 published',
    'fonts aarch64 skipped',
    'fonts x86_64 published',
  ]);
  expect(await farm.server.listing('farm', 'aarch64')).toEqual(['fonts-1.0-1', 'tool-1.0-1']);
  expect(mostAtOnce(farm.engine)).toBe(1);

  const builderOf = (arch) => farm.engine.images.find(({ labels }) => labels['vieter.arch'] === arch);
  const mirrorsOf = (arch) => `${builderOf(arch).files.read('/opt/vieter/settings/mirrorlist')}`;
  expect(builderOf('x86_64').labels['vieter.base']).toBe(farm.engine.registry.get(FAKE_BASE_IMAGE));
  expect(builderOf('aarch64').labels['vieter.base']).toBe(farm.engine.registry.get('arm'));
  expect([mirrorsOf('x86_64'), mirrorsOf('aarch64')]).toEqual(['Server = http://x86.invalid/$repo\n', '']);
  expect((await farm.volumes()).filter((name) => /pacman|target-1/.test(name))).toHaveLength(4);

  // Neither architecture takes the other's builder for an old one of its own.
  const images = await farm.images();
  await farm.add('more', program('more'), BOTH);
  await farm.once();
  expect([images.length, await farm.images()]).toEqual([2, images]);
});

test('with no emulator, its targets wait visibly while others build, and go on once there is one', async () => {
  const farm = await startTwoArchFarm({ name: 'box' });
  farm.engine.hasEmulator = false;
  await farm.add('tool', program('tool'), BOTH);
  const { code, summary } = await farm.once();
  expect([code, summary]).toMatchObject([
    1,
    [
      { arch: 'aarch64', message: expect.stringContaining('qemu-user-static-binfmt') },
      { outcome: 'published' },
    ],
  ]);

  const daemon = farm.cron();
  await daemon.waitFor(/Builds for aarch64 wait\. .*exec format error/);
  await farm.server.api('POST', '/api/v1/jobs/queue', { target: 1, arch: 'aarch64' });
  const status = () => farm.server.api('GET', '/api/v1/status');
  const waits = async () => {
    const { targets, daemons } = await status();
    return targets.map((target) => describeWait(target, daemons)).join();
  };
  await farm.until(async () => /waiting for an emulator for aarch64 .* on box/.test(await waits()));
  await farm.queue(1, true);
  await daemon.waitFor(/published 1\.0-1\.1/);

  farm.engine.hasEmulator = true;
  await daemon.waitFor(/can run aarch64 programs now[\s\S]*published 1\.0-1 /);
  await farm.until(
    async () => describeCapacity((await status()).daemons[0]) === 'x86_64, aarch64 (emulated), 1 slot',
  );

  // A reboot of the engine's machine drops an emulator that was registered by hand.
  farm.engine.hasEmulator = false;
  await farm.server.api('POST', '/api/v1/jobs/queue', { target: 1, arch: 'aarch64', force: true });
  await farm.until(async () => /waiting for an emulator/.test(await waits()));
});

test('a daemon that emulates stands by for one that is native', async () => {
  const farm = await startTwoArchFarm();
  const box = farm.cron({ name: 'box' });
  await box.waitFor(/has 0 targets/);
  const pi = farm.agent({ name: 'pi', arch: 'aarch64', data_dir: farm.newFolder('pi') }, piEngine(farm));
  await box.waitFor(/Standing by for aarch64, which pi builds/);
  await pi.stop();
  await box.waitFor(/Taking over aarch64 from pi/);
  expect(box.output).not.toContain('Standing by for x86_64');
});

test('an architecture with no known base image is refused at the start', async () => {
  const farm = await startTwoArchFarm();
  expect(await farm.once({ arch: 'x86_64,riscv64' })).toMatchObject({
    code: 2,
    stderr: 'riscv64 has no base image. Set base_image_riscv64.',
  });
});
