import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { DAY } from '../support/fake-clock.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test.each([
  ['that the farm built', false],
  ['that was adopted', true],
])('a library bump in the distribution raises the release once, of a package %s', async (_, isAdopted) => {
  const farm = await startInProcessFarm();
  const releaseLibrary = (version) =>
    farm.distribution.release('libanswer', { version, library: 'libanswer.so.$pkgver' });
  releaseLibrary('1');
  await farm.add('app', fakeRecipe('app', { depends: ['libanswer'], links: ['answer'] }));
  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1' });
  if (isAdopted) {
    rmSync(join(farm.dataDir, 'cron/state.sqlite'));
    expect((await farm.once()).outcomes).toEqual({ app: 'skipped 1.0-1' });
  }
  await farm.newContainers();

  releaseLibrary('2');
  farm.clock.jump(DAY);
  const bump = await farm.once();
  expect(bump.outcomes).toEqual({ app: 'published 1.0-1.1' });
  expect(bump.output).toContain('libanswer no longer ships libanswer.so.1');
  expect(await farm.newContainers()).toEqual(['survey', 'build']);
  farm.clock.jump(DAY);
  expect((await farm.once()).outcomes).toEqual({ app: 'unchanged 1.0-1.1' });
});

test('a new Python rebuilds a module in the farm, though it is not due', async () => {
  const python = (version) =>
    fakeRecipe('python', { version, files: { 'usr/bin/python3': '', 'usr/lib/python$pkgver/os.py': '' } });
  const farm = await startInProcessFarm();
  const interpreter = await farm.add('python', python('3.12'));
  const module = fakeRecipe('module', { arch: ['any'], depends: ['python'], moduleFor: 'python' });
  await farm.add('module', module, { repo: 'modules' });
  expect((await farm.once()).code).toBe(0);

  farm.git.commit('python', python('3.13'));
  await farm.queue(interpreter);
  await farm
    .cron()
    .waitFor(/python3\.12, which python 3\.13-1 does not ship.*\[module #2\] published 1\.0-1\.1/s);
  const [entry] = await farm.server.database('modules', 'x86_64', 'files');
  expect(entry.files).toContain('usr/lib/python3.13/site-packages/module.py');
});

test('a rebuild against a mirror that lags publishes nothing, and is made once the new library is there', async () => {
  const farm = await startInProcessFarm();
  const releaseLibrary = (version) =>
    farm.distribution.release('libanswer', { version, library: 'libanswer.so.$pkgver' });
  releaseLibrary('1');
  await farm.add('app', fakeRecipe('app', { depends: ['libanswer'], links: ['answer'] }));
  await farm.once();

  // The survey reaches a mirror that is up to date, and the build one that is not.
  const startContainer = farm.engine.startContainer.bind(farm.engine);
  const lagging = vi.spyOn(farm.engine, 'startContainer').mockImplementation((spec) => {
    releaseLibrary(spec.labels['vieter.job'] === 'build' ? '1' : '2');
    return startContainer(spec);
  });
  farm.clock.jump(DAY);
  const early = await farm.once();
  expect(await farm.listing()).toEqual(['app-1.0-1']);
  expect(early.messages.app).toContain('its libanswer still ships libanswer.so.1');

  lagging.mockRestore();
  releaseLibrary('2');
  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1.1' });
  farm.clock.jump(DAY);
  expect((await farm.once()).outcomes).toEqual({ app: 'unchanged 1.0-1.1' });
});
