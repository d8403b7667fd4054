import { expect, test } from 'vitest';
import { BASE_IMAGE, deriveImage, docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

test('the image is refreshed during a build, and the old one goes once it is unused', async () => {
  const farm = await startFarm({ image_rebuild_frequency: 0.2 });
  const gate = farm.gate();
  const id = await farm.add('slow', recipe('slow', gate.build));
  await farm.queue(id);
  const daemon = farm.cron();
  await gate.reached();
  const [{ image: first }] = await farm.events();

  await until(
    async () =>
      (await farm.images()).some((image) => image !== first) && /(is ready.*){2}/s.test(daemon.output),
  );
  expect(await farm.images()).toContain(first);
  gate.open();
  await daemon.waitFor(/published 1\.0-1/);
  await until(async () => !(await farm.images()).includes(first));
});

test('the image is reused across restarts, remade when removed, and kept when a refresh fails', async () => {
  const base = `localhost:5000/base-of-the-image-test:${Date.now()}`;
  await docker('tag', BASE_IMAGE, base);
  const farm = await startFarm({ base_image: base });
  const build = async (version, settings = {}) => {
    farm.git.commit('a', recipe('a', '', version));
    const { outcomes, output } = await farm.once(settings);
    expect(outcomes).toEqual({ a: `published ${version}-1` });
    return output;
  };
  await farm.add('a');
  expect(await build('1')).toContain(`Using the copy of ${base} that is here, since the pull failed`);
  const images = await farm.images();
  expect(await build('2')).not.toContain('Making the builder');
  expect(await farm.images()).toEqual(images);

  await docker('rmi', ...images);
  expect(await build('3')).toContain('Making the builder');

  await deriveImage(base, 'sed -i s/:8080/:1/ /etc/pacman.d/mirrorlist');
  const output = await build('4', { image_rebuild_frequency: 0.01 });
  expect(output).toMatch(/Builds go on with the last builder.*Cannot fetch the package databases/);
  expect(output).toMatch(/builder image: Cannot fetch the package databases.*pacman said: failed retrieving/);
  expect(output).toMatch(/"msg":" {2}\| error: failed to synchronize all databases/);
  expect(output).not.toContain('\\n');
  expect(await farm.images()).toHaveLength(1);
  expect(await farm.containers()).toEqual([]);
});

test('a base image that is nowhere fails the build, with the cause in its log', async () => {
  const farm = await startFarm({ base_image: `localhost:5000/absent@sha256:${'a'.repeat(64)}` });
  const id = await farm.add('a', recipe('a'));
  expect((await farm.once()).code).toBe(1);
  expect((await farm.logs(id))[0].text).toMatch(
    /localhost:5000\/absent@sha256:a+ can't be pulled.*Check base_image/,
  );
});
