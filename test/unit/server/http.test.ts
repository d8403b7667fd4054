import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { select } from '../../../daemon/server/http/conditions.js';
import { localServer } from '../../support/local-server.js';
import { makePackage, publishNew } from '../../support/packages.js';
import { until } from '../../support/process.js';
import { rawConnection, requestHead } from '../../support/raw-http.js';

const publishHead = (server, headers) =>
  requestHead('POST', '/main/publish', { 'x-api-key': server.apiKey, ...headers });

test('every route but the public ones needs the key', async () => {
  const server = await localServer();
  await publishNew(server, 'app');
  const routes = [
    'POST /main/publish',
    'DELETE /main',
    'DELETE /main/x86_64',
    'DELETE /main/x86_64/app',
    'GET /api/v1/info',
    'GET /api/v1/repos',
    'GET /api/v1/repos/main',
    'GET /api/v1/repos/main/x86_64/packages',
    'GET /api/v1/repos/main/x86_64/packages/app',
    'POST /api/v1/repos/main/x86_64/packages/app/rollback',
    'PUT /api/v1/targets/1/outputs',
    'GET /api/v1/jobs/queue',
    'POST /api/v1/jobs/queue',
    'DELETE /api/v1/jobs/queue/1',
    ...['/api/v1/targets', '/api/repos'].flatMap((path) => [
      `GET ${path}`,
      `POST ${path}`,
      `GET ${path}/1`,
      `PATCH ${path}/1`,
      `DELETE ${path}/1`,
    ]),
    ...['/api/v1/logs', '/api/logs'].flatMap((path) => [
      `GET ${path}`,
      `POST ${path}`,
      `GET ${path}/1`,
      `GET ${path}/1/content`,
      `DELETE ${path}/1`,
    ]),
  ];
  for (const route of routes) {
    for (const key of [undefined, '', server.apiKey.slice(0, -1)]) {
      const answer = await server.call(...route.split(' '), { headers: { 'x-api-key': key } });
      expect(answer, route).toMatchObject({ status: 401, data: '' });
    }
    // This keeps the wrong keys below their limit.
    await server.clock.advance(60_000);
  }
  expect(await server.listing('main')).toEqual(['app-1.0-1']);
  expect(await server.get('/health')).toMatchObject({ status: 200, message: 'Healthy.' });
  expect(await server.api('GET', '/api/v1/info')).toEqual({
    implementation: 'vieter-ts',
    version: expect.stringMatching(/^\d+\./),
    features: ['staging'],
    target_fields: expect.arrayContaining(['url', 'review']),
  });
  for (const path of ['/api/v1/metrics', '/api/v1/signing-key', '/api/v2/x'])
    expect(await server.get(path)).toMatchObject({ status: 404, data: '' });
  expect(await server.get('/api/v1/targets/%zz')).toMatchObject({ status: 400, data: '' });
});

test('metrics count requests by route, and need no key', async () => {
  const server = await localServer({ collect_metrics: true });
  await server.get((await publishNew(server, 'app')).path);
  const text = `${(await server.get('/api/v1/metrics')).bytes}`;
  expect(text).toContain(
    'vieter_http_requests_total{method="POST",route="/:repo/publish",path="/:repo/publish",status="200"} 1\n',
  );
  expect(text).toContain(
    'vieter_http_requests_total{method="GET",route="/:repo/:arch/:filename",path="/:repo/:arch/:filename",status="200"} 1\n',
  );
  expect(text).toContain('vieter_repository_packages{repo="main",arch="x86_64"} 1\n');
});

test('a wrong key or size is refused before the body, with or without Expect', async () => {
  const server = await localServer();
  for (const expectation of [{}, { expect: '100-continue' }]) {
    for (const [headers, status] of [
      [{ 'x-api-key': 'wrong', 'content-length': 1000 }, 401],
      [{ 'content-length': 16 * 1024 ** 3 + 1 }, 413],
    ]) {
      const { socket, answer } = await rawConnection(server.port);
      socket.write(publishHead(server, { ...headers, ...expectation }));
      expect((await answer()).status).toBe(status);
      socket.destroy();
    }
  }
});

test('100 Continue invites a good upload, which may be chunked', async () => {
  const server = await localServer();
  const bytes = await makePackage('app');
  const { socket, answer } = await rawConnection(server.port);
  socket.write(publishHead(server, { expect: '100-continue', 'transfer-encoding': 'chunked' }));
  expect((await answer()).status).toBe(100);
  socket.write(
    Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from('\r\n0\r\n\r\n')]),
  );
  expect((await answer()).status).toBe(200);
});

test('an upload may claim any type, even a malformed one', async () => {
  const server = await localServer();
  const body = await makePackage('app');
  for (const type of ['application/json', 'application/x-www-form-urlencoded', 'text/plain', 'no type', '']) {
    const request = { body, headers: { 'content-type': type } };
    expect((await server.call('POST', '/main/publish', request)).status, type).toBe(200);
    expect((await server.call('POST', '/main/nothing', request)).status, type).toBe(404);
  }
});

test('a chunked upload is refused as it passes the limit', async () => {
  const server = await localServer({ max_upload_size: 1000 });
  const { socket, answer } = await rawConnection(server.port);
  socket.write(`${publishHead(server, { 'transfer-encoding': 'chunked' })}3e9\r\n${'x'.repeat(1001)}\r\n`);
  expect((await answer()).status).toBe(413);
  expect(server.storedFiles()).toEqual([]);
  socket.destroy();
});

test('a cut-off upload is told so and leaves nothing, even if the archive in it is whole', async () => {
  const server = await localServer();
  const bytes = await makePackage('app');
  const { socket, answer } = await rawConnection(server.port);
  socket.write(publishHead(server, { 'content-length': bytes.length + 1 }));
  socket.write(bytes);
  await until(() => server.storedFiles().length === 1);
  socket.end();
  expect(await answer()).toMatchObject({ status: 400, text: expect.stringContaining('cut off') });
  await until(() => server.storedFiles().length === 0);
  expect(await server.api('GET', '/api/v1/repos')).toEqual([]);
});

test('pipelined requests are carried out and answered in order, on one connection', async () => {
  const server = await localServer();
  const bytes = await makePackage('app', '1-1', {
    entries: [{ name: 'a', content: randomBytes(2_000_000) }],
  });
  const file = requestHead('GET', 'http://test/main/x86_64/app-1-1-x86_64.pkg.tar.zst');
  const key = { 'x-api-key': server.apiKey };
  const length = { 'content-length': bytes.length };
  const { socket, answer } = await rawConnection(server.port);
  const parts = [
    file,
    publishHead(server, { ...length, 'x-api-key': 'wrong' }),
    bytes,
    publishHead(server, length),
    bytes,
    file,
    requestHead('GET', '/health'),
    requestHead('DELETE', '/main/x86_64/app', key),
    file,
  ];
  socket.end(Buffer.concat(parts.map((part) => Buffer.from(part))));
  const answers = [];
  while (answers.length < 7) answers.push(await answer());
  expect(answers.map(({ status }) => status)).toEqual([404, 401, 200, 200, 200, 200, 404]);
  expect(answers[3].body.equals(bytes)).toBe(true);
  expect(answers[4].text).toContain('Healthy.');
});

test('ranges and conditions work on packages and databases', async () => {
  const server = await localServer();
  const published = await publishNew(server, 'app', '1-1', {
    entries: [{ name: 'a', content: randomBytes(1_500_000) }],
  });
  for (const path of [published.path, '/main/x86_64/main.files']) {
    const { bytes, headers } = await server.get(path);
    const { etag, 'last-modified': date } = headers;
    const [size, earlier] = [bytes.length, new Date(Date.parse(date) - 1000).toUTCString()];
    for (const [given, status, start, end] of [
      [{ range: 'bytes=10-19' }, 206, 10, 20],
      [{ range: 'bytes=7-' }, 206, 7, size],
      [{ range: 'bytes=-5' }, 206, size - 5, size],
      [{ range: `bytes=-${size + 1}` }, 206, 0, size],
      [{ range: `bytes=${size}-` }, 416, 0, 0],
      [{ range: 'bytes=0-1,5-6' }, 200, 0, size],
      [{ range: 'bytes=7-', 'if-range': etag }, 206, 7, size],
      [{ range: 'bytes=7-', 'if-range': date }, 206, 7, size],
      [{ range: 'bytes=7-', 'if-range': '"other"' }, 200, 0, size],
      [{ 'if-none-match': `"other", W/${etag}` }, 304, 0, 0],
      [{ 'if-none-match': '"other"', 'if-modified-since': date }, 200, 0, size],
      [{ 'if-modified-since': date }, 304, 0, 0],
      [{ 'if-none-match': etag, 'cache-control': 'no-cache' }, 304, 0, 0],
      [{ 'if-modified-since': earlier }, 200, 0, size],
      [{ 'if-modified-since': 'nonsense' }, 200, 0, size],
      [{ 'if-match': '"other"' }, 412, 0, 0],
      [{ 'if-unmodified-since': earlier }, 412, 0, 0],
    ]) {
      const answer = await server.get(path, given);
      const range = { 206: `bytes ${start}-${end - 1}/${size}`, 416: `bytes */${size}` }[status];
      expect([answer.status, answer.headers['content-range']], JSON.stringify(given)).toEqual([
        status,
        range,
      ]);
      expect(answer.bytes.equals(bytes.subarray(start, end))).toBe(true);
    }
  }
});

test('no range reaches outside the file, however large', () => {
  const bound = fc.oneof(fc.constant(''), fc.nat(12), fc.maxSafeNat(), fc.constant('9'.repeat(400)));
  fc.assert(
    fc.property(bound, bound, fc.oneof(fc.nat(10), fc.constant(5 * 1024 ** 3)), (first, last, size) => {
      const { status, start, end } = select({ range: `bytes=${first}-${last}` }, { tag: 't', size });
      return start >= 0 && end <= size && (status === 206 ? start < end : start === 0);
    }),
    { numRuns: 1000 },
  );
});
