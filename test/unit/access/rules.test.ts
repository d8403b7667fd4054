import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, test } from 'vitest';
import { all } from '../../../daemon/server/access/repo-limits.js';
import { RULES, routeKey, ruleFor } from '../../../daemon/server/access/rules.js';
import { localServer } from '../../support/local-server.js';
import { makePackage, publishNew } from '../../support/packages.js';
import { beat, doing, sendLog, sendOutput, signIn, submit } from '../../support/reports.js';
import { propose } from '../../support/reviews.js';
import { withToken } from '../../support/tokens.js';

const SHA256 = '0'.repeat(64);
const isPage = (route) => route.includes(' /-/');
const keyedRoutes = Object.keys(RULES).filter((route) => RULES[route] !== 'public');

/** Sends a request to a route, with `id` and `repo` in every parameter that takes one. */
async function ask(client, route, { id, repo, cookie }) {
  const [method, pattern] = route.split(' ');
  const values = { id, repo, arch: 'x86_64', name: 'app', build: 'b', sha256: SHA256, from: repo };
  const path = pattern.replace(/:(\w+)/g, (_all, name) => values[name]);
  const query = { repo: pattern.startsWith('/api/logs') ? id : repo, target: id };
  const body = pattern.endsWith('/batch') ? JSON.stringify([{ target: id }]) : undefined;
  if (!isPage(route)) return await client.call(method, path, { query, body });
  if (method === 'GET') return await client.get(`${path}?repo=${repo}`, { cookie });
  const token = /name="token" value="(.+?)"/.exec(`${(await client.get('/', { cookie })).bytes}`)?.[1];
  return await submit(client, path, { token, repo }, { cookie });
}

/** The target, log, job and staged build 1 are of the repo `theirs`, and those with the id 2 of `ours`. */
async function twoRepos() {
  const server = await localServer();
  for (const repo of ['theirs', 'ours']) {
    const target = await server.addTarget({ repo, url: `https://git.test/${repo}-recipe` });
    await sendLog(server, 'failed', { target, text: `log of ${repo}`, build: `done-${repo}` });
    await sendOutput(server, `live-${repo}`, 0, `output of ${repo}`, { target });
    await server.api('POST', '/api/v1/jobs/queue', { target });
    await publishNew(server, 'app', '1-1', { repo });
    await publishNew(server, 'user', '1-1', { repo, fields: { depend: 'app<2' }, query: { target } });
    await server.publish(repo, await makePackage('app', '2-1'), { set: 's' });
    await server.api('POST', `/api/v1/repos/${repo}/sets`, { set: 's' }, '{"packages":["app"]}');
    await server.api('PATCH', `/api/v1/targets/${target}`, { review: 'all' });
    await propose(server, target, 'pkgver=1');
  }
  return server;
}

test('the table lists exactly the routes that the server has, and any other needs an admin', async () => {
  const routes = new Set();
  const watch = ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => {
      for (const one of [method].flat()) routes.add(routeKey(one, url));
    });
  subscribe('fastify.initialization', watch);
  await localServer().finally(() => unsubscribe('fastify.initialization', watch));
  expect([...routes].sort()).toEqual(Object.keys(RULES).sort());
  expect(ruleFor('GET', '/api/v1/unlisted')).toEqual(['admin', all]);
});

test('with no key, only the routes that the table calls public answer', async () => {
  const server = await localServer();
  for (const [route, rule] of Object.entries(RULES)) {
    const [method, pattern] = route.split(' ');
    const { status } = await server.call(method, pattern.replace(':sha256', SHA256).replace(/:\w+/g, '1'), {
      headers: { 'x-api-key': undefined },
    });
    expect([401, 303].includes(status), route).toBe(rule !== 'public');
  }
});

const REQUESTS = [
  'POST /api/v1/jobs/queue',
  'POST /api/v1/jobs/batch',
  'POST /api/v1/targets/:id/cancel',
  'POST /-/targets/:id/build',
  'POST /-/targets/:id/cancel',
];
const BUILDING = [
  'POST /:repo/publish',
  'POST /api/v1/repos/:repo/sets',
  'PUT /api/v1/distribution/:arch',
  'PUT /api/v1/targets/:id/outputs',
  'POST /api/v1/logs',
  'POST /api/logs',
  'PUT /api/v1/daemons/:id',
  'PUT /api/v1/live/:build',
  'PUT /api/v1/targets/:id/builds/:build',
  'POST /api/v1/targets/:id/recipe-notices',
];

test.each([
  ['read', []],
  ['publish', REQUESTS],
  ['worker', BUILDING],
  [
    'daemon',
    [
      ...BUILDING,
      'PUT /api/v1/recipe-summaries',
      'POST /api/v1/targets/:id/review',
      'POST /api/v1/targets/:id/dependencies',
      'DELETE /api/v1/jobs/queue/:id',
    ],
  ],
  ['admin', keyedRoutes.filter((route) => !/^GET|sign-out/.test(route))],
])('a %s token reads, and changes only what its scope is for', async (scope, changes) => {
  const client = await withToken(await localServer(), scope);
  const allowed = [];
  for (const route of keyedRoutes) {
    const cookie = isPage(route) ? await signIn(client) : undefined;
    const { status } = await ask(client, route, { id: 9, repo: 'main', cookie });
    expect([401, 500], route).not.toContain(status);
    if (status !== 403) allowed.push(route);
  }
  expect(allowed.filter((route) => !route.startsWith('GET')).sort()).toEqual(
    [...changes, 'POST /-/sign-out'].sort(),
  );
  expect(allowed).toContain('GET /api/v1/status');
  expect(allowed.includes('GET /api/v1/tokens')).toBe(scope === 'admin');
  expect(allowed.includes('GET /api/v1/jobs/changes')).toBe(['daemon', 'admin'].includes(scope));
});

test("an upload with no target is a person's, and a worker can't report as a daemon", async () => {
  const server = await localServer();
  const target = await server.addTarget();
  const [publisher, worker] = [await withToken(server, 'publish'), await withToken(server, 'worker')];
  const file = await makePackage('app');
  for (const query of [{}, { target: 0 }, { target: '' }])
    expect(await worker.publish('main', file, query)).toMatchObject({
      status: 403,
      message: 'The token worker has the scope worker, and this needs publish or admin.',
    });
  expect((await publisher.publish('main', file, { target })).status).toBe(403);
  expect(await server.listing('main')).toEqual([]);
  expect((await publisher.publish('main', file)).status).toBe(200);

  await expect(beat(worker)).rejects.toThrow('403');
  await expect(beat(worker, [doing(1, 'running')], { role: 'worker' })).rejects.toThrow('403');
  await beat(worker, [], { role: 'worker' });
});

test("no route shows or changes another repo for a repo's admin", async () => {
  const server = await twoRepos();
  const client = await withToken(server, 'admin', 'ours');
  const everything = () =>
    Promise.all(
      ['targets', 'logs', 'jobs/queue', 'repos', 'tokens', 'reviews', 'status'].map((path) =>
        server.api('GET', `/api/v1/${path}`),
      ),
    );
  const before = await everything();
  for (const route of keyedRoutes.filter(
    (route) => !/sign-out|summaries|daemons|target-files|apply|prune/.test(route),
  )) {
    const cookie = isPage(route) ? await signIn(client) : undefined;
    const { status, bytes } = await ask(client, route, { id: 1, repo: 'theirs', cookie });
    if (route.startsWith('GET') && !route.includes(':') && status === 200)
      expect(`${bytes}`, route).not.toMatch(/theirs|"(target|repo)_id":1/);
    else expect(status, route).toBe(403);
  }
  // Each of these names one thing of its own, and one of the other repo.
  for (const [method, path, query] of [
    ['PATCH', '/api/v1/targets/2', { repo: 'theirs' }],
    ['PATCH', '/api/v1/targets/1', { repo: 'ours' }],
    ['PUT', '/api/v1/targets/2/outputs', { repo: 'theirs', arch: 'x86_64', names: '' }],
    ['PUT', '/api/v1/targets/1/outputs', { repo: 'ours', arch: 'x86_64', names: '' }],
    ['POST', '/ours/publish', { target: 1 }],
    ['POST', '/theirs/publish', { target: 2, repo: 'ours' }],
    ['DELETE', '/api/v1/targets/1', { id: 2 }],
    ['POST', '/api/v1/tokens', { name: 'wider', scope: 'admin' }],
  ])
    expect((await client.call(method, path, { query })).status, path).toBe(403);
  expect(await everything()).toEqual(before);
});

test("a repo's token gets its own repo's lists, in whole pages, and can change that repo", async () => {
  const server = await twoRepos();
  const client = await withToken(server, 'admin', 'ours');
  const get = (path, query = { limit: 1 }) => client.api('GET', `/api/v1/${path}`, query);
  expect(await get('targets')).toMatchObject([{ id: 2 }]);
  expect(await get('logs')).toMatchObject([{ target_id: 2 }]);
  expect(await get('repos')).toMatchObject([{ name: 'ours' }]);
  expect(await get('publications', {})).toMatchObject([{ repo: 'ours' }, { repo: 'ours' }]);
  expect(await get('jobs/queue')).toMatchObject([{ target_id: 2 }]);
  const { cursor, jobs } = await get('jobs/changes');
  expect(jobs).toMatchObject([{ target_id: 2 }]);
  for (const id of [1, 2]) await server.api('POST', `/api/v1/targets/${id}/cancel`);
  expect((await get('jobs/changes', { cursor })).cancels).toMatchObject([{ target_id: 2 }]);

  const cookie = await signIn(client);
  for (const path of ['/', '/-/targets']) {
    const page = `${(await client.get(path, { cookie })).bytes}`;
    expect([page.includes('ours-recipe'), page.includes('theirs-recipe')], path).toEqual([true, false]);
  }
  expect(await client.api('PATCH', '/api/v1/targets/2', { branch: 'next' })).toMatchObject({
    branch: 'next',
  });
  await client.api('DELETE', '/ours/x86_64/app');
  expect(await server.listing('ours')).not.toContain('app-1-1');
});

test("a repo's daemon neither replaces another's heartbeat, nor reports on other targets", async () => {
  const server = await twoRepos();
  const [ours, theirs] = [
    await withToken(server, 'daemon', 'ours'),
    await withToken(server, 'daemon', 'theirs'),
  ];
  await beat(server, [], { name: 'shared' });
  await beat(theirs, [], { name: 'theirs' });
  await beat(ours, [doing(1, 'running'), doing(2, 'running')], { name: 'ours' });
  expect(await server.api('GET', '/api/v1/status')).toMatchObject({
    daemons: [{ name: 'ours' }, { name: 'shared' }, { name: 'theirs' }],
    targets: [{ phase: 'requested' }, { phase: 'running' }],
  });
  expect(await ours.api('GET', '/api/v1/status')).toMatchObject({
    daemons: [{ name: 'ours' }, { name: 'shared' }],
    targets: [{ target_id: 2 }],
  });
});

test("a cursor can't be pointed at another target's output", async () => {
  const server = await twoRepos();
  const client = await withToken(server, 'read', 'ours');
  const follow = (fields) => {
    const at = { after: 0, skip: '', build: '', log: 0, offset: 0, told: '', ...fields };
    const cursor = Buffer.from(JSON.stringify(at)).toString('base64url');
    return client.call('GET', '/api/v1/targets/2/output', { query: { cursor } });
  };
  for (const fields of [{ log: 1 }, { build: 'done-theirs' }, { build: 'live-theirs' }])
    expect((await follow(fields)).status).toBe(400);
  expect(atob((await follow({ log: 2 })).data.output)).toBe('log of ours');
});

test("only those who build get a URL's credentials, or can search for them", async () => {
  const server = await localServer();
  const url = 'https://me:hunter2@git.test/a';
  await server.addTarget({ url });
  for (const scope of ['read', 'publish', 'worker']) {
    const client = await withToken(server, scope);
    const shown = scope === 'worker' ? url : 'https://***@git.test/a';
    for (const path of ['/api/v1/targets', '/api/repos']) {
      expect((await client.api('GET', `${path}/1`)).url).toBe(shown);
      for (const query of ['', 'GIT.test'])
        expect(await client.api('GET', path, { query })).toMatchObject([{ url: shown }]);
      expect(await client.api('GET', path, { query: 'hunt' })).toHaveLength(scope === 'worker' ? 1 : 0);
    }
  }
});
