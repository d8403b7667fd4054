import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, describe, expect, test } from 'vitest';
import { makepkgFailure } from '../../../daemon/builder/steps/makepkg.js';
import { TransientError } from '../../../shared/retry.js';
import { makePrivateCa, startTlsFront } from '../../support/certificates.js';
import { run, scratchFolder } from '../../support/process.js';

// What the real programs print when a host fails in each way, and whether the build is then retried.

const servers = [];
afterAll(() => {
  for (const server of servers) server.close();
});

/** A URL whose host does `act` to each connection, once the client has spoken. */
async function hostThat(act, scheme = 'http') {
  const server = createServer((socket) => socket.on('error', () => {}).once('data', () => act(socket)));
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `${scheme}://127.0.0.1:${server.address().port}/source`;
}

const answering = (status) =>
  hostThat((socket) => socket.end(`HTTP/1.1 ${status} No\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`));

const SHORT_ANSWER =
  'HTTP/1.1 200 OK\r\nContent-Type: application/mercurial-0.1\r\nContent-Length: 900\r\n\r\nabc';
const NETWORK_FAULTS = {
  'has no address': () => 'http://nowhere.internal.test/source',
  'refuses the connection': () => 'http://127.0.0.1:1/source',
  'resets the connection': () => hostThat((socket) => socket.resetAndDestroy()),
  'hangs up': () => hostThat((socket) => socket.end()),
  'hangs up in the TLS handshake': () => hostThat((socket) => socket.end(), 'https'),
  'resets in the TLS handshake': () => hostThat((socket) => socket.resetAndDestroy(), 'https'),
  'answers 503': () => answering(503),
  'answers 429': () => answering(429),
};
const REFUSALS = { 'answers 404': () => answering(404), 'answers 403': () => answering(403) };

/** The arguments are makepkg's, less curl's own retries. */
const PROGRAMS = {
  curl: (url) => ['-gqb', '', '-fLC', '-', '--connect-timeout', '2', '-o', 'source', url],
  git: (url) => ['clone', '--mirror', url, 'source'],
  hg: (url) => ['clone', '-U', url, 'source'],
  svn: (url) => ['checkout', '--config-dir', '.makepkg', url, 'source'],
};

async function failureOf(program, url, before = '') {
  const cwd = scratchFolder();
  const { code, output } = await run(program, PROGRAMS[program](url), {
    cwd,
    env: { PATH: process.env.PATH, HOME: cwd },
  });
  expect(code).not.toBe(0);
  const log = `${before}  -> Downloading source...\n${output}==> ERROR: Failure while downloading ${url}\n    Aborting...\n`;
  const error = makepkgFailure(1, log);
  return { retried: error instanceof TransientError, message: error.message, output };
}

async function expectRetry(program, url, retried) {
  const failure = await failureOf(program, await url);
  expect(failure.retried, failure.output).toBe(retried);
}

describe.each(Object.keys(PROGRAMS))('%s', (program) => {
  // svn does not fail in that case: it keeps trying until the build's time is up.
  const faults = Object.keys(NETWORK_FAULTS).filter(
    (fault) => !(program === 'svn' && /hangs up in/.test(fault)),
  );
  test.each(faults)('is retried when the host %s', (fault) =>
    expectRetry(program, NETWORK_FAULTS[fault](), true),
  );
  test.each(Object.keys(REFUSALS))('is not retried when the host %s', (fault) =>
    expectRetry(program, REFUSALS[fault](), false),
  );

  test('is not retried for a certificate that it does not trust, and the fix is named', async () => {
    const front = await startTlsFront(makePrivateCa(), 'http://127.0.0.1:1');
    servers.push(front);
    // With `localhost`, svn would report that ::1 refuses the connection. With the address, curl reports the name.
    const host = program === 'svn' ? '127.0.0.1' : 'localhost';
    const { retried, message, output } = await failureOf(program, `https://${host}:${front.port}/source`);
    expect({ retried, message }, output).toEqual({
      retried: false,
      message: expect.stringContaining('share_proxy_and_ca'),
    });
  });
});

test.each(['curl', 'git', 'hg'])('%s is retried when the answer ends early', (program) =>
  expectRetry(
    program,
    hostThat((socket) => socket.end(SHORT_ANSWER)),
    true,
  ),
);

test('curl is retried when the TLS handshake times out', () =>
  expectRetry(
    'curl',
    hostThat(() => {}, 'https'),
    true,
  ));

test('an error that an earlier source or attempt recovered from does not count', async () => {
  const { output } = await failureOf('curl', 'http://127.0.0.1:1/source');
  const earlier = `  -> Downloading other...\n${output}`;
  expect(await failureOf('git', await hostThat((socket) => socket.end('no HTTP')), earlier)).toMatchObject({
    retried: false,
  });
  const last = await failureOf('curl', await answering(404));
  const log = `${earlier}${last.output}==> ERROR: Failure while downloading other\n`;
  expect(makepkgFailure(1, log)).not.toBeInstanceOf(TransientError);
});

test('a key server that is down is retried, and one that lacks the key is not', async () => {
  const failureWith = async (url) => {
    const { output } = await failureOf('curl', url);
    const warning = '==> WARNING: Cannot get the key AB from key_server.\n';
    return makepkgFailure(
      1,
      `${output}${warning}==> ERROR: One or more PGP signatures could not be verified!\n`,
    );
  };
  expect(await failureWith('http://127.0.0.1:1/key')).toBeInstanceOf(TransientError);
  expect(await failureWith(await answering(404))).not.toBeInstanceOf(TransientError);
});
