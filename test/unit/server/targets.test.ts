import { expect, test } from 'vitest';
import { readTargetFields } from '../../../shared/api/target-fields.js';
import { localServer } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';

const TARGETS = '/api/v1/targets';
const QUEUE = '/api/v1/jobs/queue';

test('a target is added, read, changed and removed, and its id is never used again', async () => {
  let server = await localServer({ default_arch: 'aarch64' });
  const url = 'https://user:s3cret@git.test/a.git';
  const id = await server.addTarget({ url, branch: 'dev', schedule: '0 3' });
  const arch = [{ id: 1, target_id: id, value: 'aarch64' }];
  const target = {
    ...readTargetFields(() => ''),
    id,
    kind: 'git',
    url,
    branch: 'dev',
    path: '',
    needed_by: '',
    paused: false,
    repo: 'main',
    schedule: '0 3',
    arch,
  };
  expect(await server.api('GET', `${TARGETS}/${id}`)).toEqual(target);

  const changed = await server.api('PATCH', `${TARGETS}/${id}`, {
    branch: '',
    path: 'pkg',
    arch: 'aarch64,x86_64',
  });
  expect(changed).toMatchObject({ ...target, branch: '', path: 'pkg', arch: [arch[0], { value: 'x86_64' }] });
  expect(server.logged.join('')).toContain('git.test/a.git');
  expect(server.logged.join('')).not.toContain('s3cret');

  server = await server.restart();
  expect(await server.api('DELETE', `${TARGETS}/${id}`)).toEqual(changed);
  for (const method of ['GET', 'PATCH', 'DELETE']) {
    expect(await server.call(method, `${TARGETS}/${id}`)).toMatchObject({ status: 404, data: '' });
  }
  expect(await server.addTarget()).toBe(id + 1);
});

test('the list is filtered and paged, and 0 or nothing means not set', async () => {
  const server = await localServer();
  for (let index = 1; index <= 27; index++) await server.addTarget({ url: `https://git.test/n${index}` });
  await server.addTarget({ repo: 'extra', arch: 'aarch64', branch: 'Next', path: '100%' });
  const ids = async (query) => (await server.api('GET', TARGETS, query)).map(({ id }) => id);
  expect(await ids({ limit: 0, offset: 0, repo: '', arch: '', query: '' })).toHaveLength(25);
  expect(await ids({ offset: 25 })).toEqual([26, 27, 28]);
  expect(await ids({ offset: 28 })).toEqual([]);
  expect(await ids({ query: '/n2', limit: 2 })).toEqual([2, 20]);
  for (const query of [{ repo: 'extra' }, { arch: 'aarch64' }, { query: 'next' }, { query: '%' }])
    expect(await ids(query)).toEqual([28]);
  expect(await ids({ query: "' OR 1=1 --" })).toEqual([]);
  expect(await server.call('GET', `${TARGETS}?limit=-1`)).toMatchObject({
    status: 400,
    message: expect.stringContaining('limit'),
  });
  expect(await server.call('GET', `${TARGETS}?repo=a&repo=b`)).toMatchObject({
    status: 400,
    message: expect.stringContaining('twice'),
  });
});

test('a bad target is refused with the reason, and changes nothing', async () => {
  const server = await localServer();
  const id = await server.addTarget();
  const before = await server.api('GET', TARGETS);
  for (const [fields, why] of [
    [{ url: '' }, /url|URL/],
    [{ url: 'ftp://user:s3cret@git.test/a' }, /URL "ftp:\/\/\*\*\*@/],
    [{ kind: 'svn' }, /kind/],
    [{ branch: '--upload-pack=x' }, /branch/],
    [{ path: '../x' }, /path/],
    [{ repo: 'API' }, /taken by the API/],
    [{ arch: 'x86/64' }, /architecture/],
    [{ arch: 'any' }, /"any"/],
    [{ schedule: '0 0 * * 1' }, /weekday/],
  ]) {
    const refusal = { status: 400, message: expect.stringMatching(why), data: '' };
    const query = { url: 'https://git.test/b', repo: 'main', ...fields };
    expect(await server.call('POST', TARGETS, { query })).toMatchObject(refusal);
    expect(await server.call('PATCH', `${TARGETS}/${id}`, { query })).toMatchObject(refusal);
  }
  expect(await server.api('GET', TARGETS)).toEqual(before);
  expect(server.logged.join('')).not.toContain('s3cret');
});

test('a target has an empty database from the start, which goes with it unless it has packages', async () => {
  const server = await localServer();
  const id = await server.addTarget({ repo: 'mian' });
  expect(await server.listing('mian')).toEqual([]);
  await server.api('PATCH', `${TARGETS}/${id}`, { repo: 'main' });
  expect((await server.get('/mian/x86_64/mian.db')).status).toBe(404);

  await publishNew(server, 'old');
  await server.api('DELETE', '/main');
  expect(await server.listing('main')).toEqual([]);
  await publishNew(server, 'app', '1-1', { query: { target: id } });
  await server.api('DELETE', `${TARGETS}/${id}`);
  expect(await server.listing('main')).toEqual(['app-1-1']);
});

test('queued builds are durable, one for a target and arch, and a repeat gets a new id', async () => {
  let server = await localServer();
  const target = await server.addTarget({ arch: 'x86_64,aarch64' });
  await server.api('POST', QUEUE, { target, arch: 'x86_64', force: 'false' });
  await server.api('POST', `${QUEUE}?target=${target}&arch=aarch64&force`);
  server = await server.restart();
  expect(await server.api('GET', QUEUE, { arch: 'x86_64' })).toEqual([
    { id: 1, target_id: target, arch: 'x86_64', force: false },
  ]);

  await server.api('POST', QUEUE, { target });
  expect(await server.api('GET', QUEUE)).toMatchObject([
    { id: 3, force: false },
    { id: 4, force: true },
  ]);
  expect((await server.call('DELETE', `${QUEUE}/1`)).status).toBe(404);
  await server.api('DELETE', `${QUEUE}/3`);
  expect(await server.api('GET', QUEUE)).toMatchObject([{ id: 4 }]);

  for (const query of [{}, { target: 99 }, { target, arch: 'riscv64' }])
    expect((await server.call('POST', QUEUE, { query })).status).toBe(400);
  await server.api('PATCH', `${TARGETS}/${target}`, { arch: 'x86_64' });
  expect(await server.api('GET', QUEUE)).toEqual([]);
});

test("Vieter 0.3's routes and spellings reach the same targets and logs", async () => {
  const server = await localServer();
  const added = { status: 200, message: expect.stringContaining('Added'), data: '' };
  const fields = { url: 'https://git.test/a', branch: 'main', repo: 'main', schedule: '' };
  expect(await server.call('POST', '/api/repos', { query: fields })).toMatchObject(added);
  await server.api('PATCH', '/api/repos/1', { branch: 'dev' });
  const target = { id: 1, ...fields, branch: 'dev', arch: [{ id: 1, repo_id: 1, value: 'x86_64' }] };
  expect(await server.api('GET', '/api/repos')).toEqual([target]);
  expect(await server.api('GET', '/api/repos/1')).toEqual(target);

  const query = { repo: 1, startTime: 5, endTime: 6, arch: 'x86_64', exitCode: 2 };
  expect(await server.call('POST', '/api/logs', { query, body: 'text' })).toMatchObject(added);
  expect(await server.api('GET', '/api/logs', { repo: 1 })).toMatchObject([
    { id: 1, repo_id: 1, exit_code: 2 },
  ]);
  expect(await server.api('GET', '/api/logs', { repo: 2 })).toEqual([]);
  expect(await server.api('GET', '/api/logs/1')).not.toHaveProperty('target_id');
  expect(await server.api('GET', '/api/v1/logs/1')).toMatchObject({ target_id: 1 });
  expect(`${(await server.call('GET', '/api/logs/1/content')).bytes}`).toBe('text');
  await server.api('DELETE', '/api/repos/1');
  expect(await server.api('GET', TARGETS)).toEqual([]);
});
