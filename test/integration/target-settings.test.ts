import { expect, test } from 'vitest';
import { jobTargetOf, newJob } from '../../daemon/builder/job.js';
import { buildKeys } from '../../shared/config/keys/daemon.js';
import { targetOf } from '../support/fake-farm.js';
import { fakeAppendix, fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { storeFiles } from '../support/target-files.js';

const edit = (farm, id, fields) => farm.server.api('PATCH', `/api/v1/targets/${id}`, fields);
const outcomes = async (farm) => (await farm.once()).outcomes;
const buildsOf = (farm) =>
  farm.engine.events.filter(
    ({ action, spec }) => action === 'start' && spec.labels['vieter.job'] === 'build',
  );

test('a setting that affects the packages causes one rebuild, as does its removal, and a limit causes none', async () => {
  const farm = await startInProcessFarm({ build_memory: '1G' });
  const id = await farm.add('a', fakeRecipe('a'));
  expect(await outcomes(farm)).toEqual({ a: 'published 1.0-1' });
  await edit(farm, id, { memory: '8G', cpus: '0.5' });
  expect(await outcomes(farm)).toEqual({ a: 'unchanged 1.0-1' });

  await edit(farm, id, { env: 'A=1' });
  expect(await outcomes(farm)).toEqual({ a: 'published 1.0-1.1' });
  expect((await farm.logs(id)).at(-1).text).toContain("the target's settings changed (env)");
  expect(buildsOf(farm).at(-1).spec.limits).toMatchObject({ memory: 8 * 1024 ** 3, cpus: 0.5 });
  expect(await outcomes(farm)).toEqual({ a: 'unchanged 1.0-1.1' });
  await edit(farm, id, { no_check: 'true' });
  expect(await outcomes(farm)).toEqual({ a: 'skipped 1.0-1.1' });

  await edit(farm, id, { env: '' });
  farm.git.commit('a', { README: 'changed at the same time' });
  expect(await outcomes(farm)).toEqual({ a: 'published 1.0-1.2' });
  await edit(farm, id, { env: 'A=2' });
  farm.git.commit('a', fakeRecipe('a', { version: '2.0' }));
  expect(await outcomes(farm)).toEqual({ a: 'published 2.0-1' });

  await farm.server.api('POST', '/api/v1/repos/farm/x86_64/packages/a/rollback');
  await edit(farm, id, { env: 'A=3' });
  expect(await outcomes(farm)).toEqual({ a: 'published 2.0-1.1' });
});

test('a target that is added with settings rebuilds what the server has without them', async () => {
  const farm = await startInProcessFarm();
  const first = await farm.add('a', fakeRecipe('a'));
  await farm.once();
  await farm.server.api('DELETE', `/api/v1/targets/${first}`);
  await farm.add('a', undefined, { env: 'A=1' });
  expect(await outcomes(farm)).toEqual({ a: 'published 1.0-1.1' });
});

test('appended dependencies decide the order, also of a recipe that was read before', async () => {
  const farm = await startInProcessFarm();
  const app = await farm.add('app', fakeRecipe('app'));
  await farm.once();
  await farm.add('tool', fakeRecipe('tool'));
  await edit(farm, app, {
    append: await storeFiles(farm.server, { more: fakeAppendix({ makedepends: ['tool'] }) }),
  });
  const { outcomes, output } = await farm.once();
  expect(outcomes).toEqual({ app: 'published 1.0-1.1', tool: 'published 1.0-1' });
  expect(output).toMatch(/\[tool #2\] published.*\[app #1\] Building/s);
  expect((await farm.logs(app)).map(({ outcome }) => outcome)).toEqual(['published', 'published']);
});

test('a patch that no longer applies fails its target alone, and the last packages stay', async () => {
  const farm = await startInProcessFarm();
  const patch = await storeFiles(farm.server, {
    'fix.patch': '--- a/note\n+++ b/note\n@@ -1 +1 @@\n-old\n+new\n',
  });
  await farm.add('a', { ...fakeRecipe('a'), note: 'old\n' }, { patch });
  await farm.once();
  await farm.add('b', fakeRecipe('b'));
  farm.git.commit('a', { ...fakeRecipe('a', { version: '2.0' }), note: 'other\n' });
  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({ a: 'failed', b: 'published 1.0-1' });
  expect(messages.a).toContain('The patch fix.patch does not apply');
  expect(await farm.listing()).toEqual(['a-1.0-1', 'b-1.0-1']);
});

test("a target's own time limit holds, and the message names it", async () => {
  const farm = await startInProcessFarm();
  await farm.add('a', fakeRecipe('a', { build: [{ hang: true }] }), { timeout: '2h' });
  expect((await farm.once()).messages.a).toMatch(/stopped after 2h0m. Raise the target's --timeout/);
});

test('a base image of its own gives a target a second builder, which goes once it is unused', async () => {
  const farm = await startInProcessFarm();
  farm.engine.registry.set('registry.invalid/other', 'sha256:other');
  await farm.add('a', fakeRecipe('a'));
  const b = await farm.add('b', fakeRecipe('b'), { base_image: 'registry.invalid/other' });
  expect(await outcomes(farm)).toEqual({ a: 'published 1.0-1', b: 'published 1.0-1' });
  expect(
    buildsOf(farm)
      .map(({ spec }) => spec.labels['vieter.base'] === 'sha256:other')
      .sort(),
  ).toEqual([false, true]);
  await edit(farm, b, { base_image: '' });
  expect(await outcomes(farm)).toMatchObject({ b: 'published 1.0-1.1' });
  expect(await farm.images()).toHaveLength(2);

  const own = farm.engine.images.find(({ labels }) => labels['vieter.target-base']);
  own.labels['vieter.made-at'] = String(farm.clock.now() - 9 * 86_400_000);
  await farm.once();
  expect(await farm.images()).toEqual([expect.not.stringMatching(own.id)]);
});

test('only a job with settings has a format that older workers refuse', () => {
  const formatWith = (fields) =>
    newJob('x86_64', buildKeys.parse({}), { kind: 'inspect', target: jobTargetOf(targetOf(1, 'a', fields)) })
      .format;
  expect([formatWith({}), formatWith({ env: 'A=1' })]).toEqual([1, 2]);
});
