import { Queue } from 'bullmq';
import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startFarm } from '../../support/farm.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';
import { recipe } from '../../support/recipes.js';

test('an any package is built once, and an architecture with no worker holds up no other', async () => {
  const farm = await startInProcessFarm();
  await farm.useRedis();
  // This one can build `any` packages, which is all that it is asked to.
  await Promise.all([farm.worker('intel'), farm.worker('arm', { arch: 'aarch64' })]);
  const compiles = farm.gate();
  compiles.open();
  await farm.add('docs', fakeRecipe('docs', { arch: ['any'], build: [compiles.action] }), {
    arch: 'aarch64,x86_64',
  });
  await farm.add('user', fakeRecipe('user', { arch: ['any'], makedepends: ['docs'] }), { arch: 'aarch64' });
  await farm.add('exotic', fakeRecipe('exotic', { arch: ['riscv64', 'x86_64'] }), { arch: 'riscv64,x86_64' });

  const { code, summary } = await farm.once();
  expect(summary.map(({ target, arch, outcome }) => `${target} ${arch} ${outcome}`)).toEqual([
    'docs aarch64 skipped',
    'docs x86_64 published',
    'user aarch64 published',
    'exotic riscv64 failed',
    'exotic x86_64 published',
  ]);
  expect(summary[3].message).toContain('No worker is connected for riscv64');
  expect([code, compiles.arrived]).toEqual([1, 1]);
  expect(await farm.server.listing('farm', 'aarch64')).toEqual(['docs-1.0-1', 'user-1.0-1']);

  // With its home gone, the other architecture takes the package over.
  await farm.server.api('DELETE', '/api/v1/targets/3');
  await farm.server.api('PATCH', '/api/v1/targets/1', { arch: 'aarch64' });
  expect((await farm.once()).messages.docs).toContain('The server already has 1.0-1');
});

test('no secret travels in a job, and a worker refuses a format that it does not know', async () => {
  const farm = await startInProcessFarm();
  await farm.useRedis();
  const login = `Basic ${Buffer.from('bot:token-in-the-url').toString('base64')}`;
  farm.git.intercept = (request, response) =>
    request.headers.authorization !== login && response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
  const id = await farm.add('a', fakeRecipe('a'), {
    url: farm.git.url('a').replace('//', '//bot:token-in-the-url@'),
  });
  await farm.queue(id);
  const daemon = farm.cron();

  const queue = new Queue('vieter-x86_64', { connection: { url: farm.redis.url } });
  farm.atEnd(() => queue.close());
  const waiting = await farm.until(async () => (await queue.getPrioritized())[0]);
  expect(waiting.data.job).toMatchObject({ format: 1, target: { url: farm.git.url('a') } });
  expect(JSON.stringify(waiting.data)).not.toMatch(
    new RegExp(`token-in-the-url|${farm.server.apiKey}|${farm.redis.password}`),
  );

  const future = await queue.add('build', { job: { format: 99 } });
  const worker = await farm.worker('old');
  await daemon.waitFor(/published 1\.0-1/);
  await farm.until(() => future.isFailed());
  expect((await queue.getJob(future.id)).failedReason).toMatch(
    /knows job formats up to 2, and was given 99\. Run the same version/,
  );
  expect(daemon.output + worker.output).not.toContain(farm.redis.password);
});

test('with no Redis, --once says so and ends, and a worker still stops', async () => {
  const farm = await startFarm({ queue_url: 'redis://:hidden-password@127.0.0.1:1' });
  await farm.add('a', recipe('a'));
  const { code, messages, output } = await farm.once();
  expect([code, messages.a]).toEqual([
    1,
    expect.stringContaining('Cannot use Redis at redis://***@127.0.0.1:1'),
  ]);
  expect(output).not.toContain('hidden-password');

  const worker = await farm.worker('lonely');
  await worker.waitFor(/Cannot use Redis/);
  expect(await worker.stop()).toBe(0);
});
