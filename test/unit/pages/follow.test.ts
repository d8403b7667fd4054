import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { LiveLog } from '../../../daemon/server/activity/live-logs.js';
import { ApiClient } from '../../../shared/api/client.js';
import { followBuild, outputPosition } from '../../../shared/api/follow.js';
import { localServer } from '../../support/local-server.js';
import { until } from '../../support/process.js';
import { beat, doing, sendLog, sendOutput } from '../../support/reports.js';

async function serverWithTarget() {
  const server = await localServer();
  await server.addTarget();
  await beat(server, [doing(1, 'running')]);
  return server;
}

async function follow(server, query = {}) {
  const client = new ApiClient(server);
  onTestFinished(() => client.close());
  const seen = {
    text: '',
    notes: [],
    has: (text) =>
      until(
        () => seen.text.endsWith(text),
        () => text,
        50_000,
      ),
  };
  seen.done = followBuild(client, await outputPosition(client, 1, query), {
    onOutput: (chunk) => {
      seen.text += chunk;
    },
    onNote: (note) => seen.notes.push(note),
    signal: new AbortController().signal,
  });
  return seen;
}

test('a follower gets each byte once, across repeats and a restart of the server, and then the last line', async () => {
  let server = await serverWithTarget();
  await sendLog(server, 'failed', { text: 'an earlier build\n' });
  await sendOutput(server, 'b', 0, 'one\n');
  const seen = await follow(server);
  await seen.has('one\n');
  await sendOutput(server, 'b', 0, 'one\ntwo\n');
  await seen.has('two\n');
  server = await server.restart({ port: server.port });
  await sendOutput(server, 'b', 8, 'three\n');
  await seen.has('three\n');
  const id = await sendLog(server, 'published', {
    build: 'b',
    text: 'one\ntwo\nthree\nfour\n:: published\n',
  });
  expect(await seen.done).toMatchObject({ id, exit_code: 0 });
  expect(seen.text).toBe('one\ntwo\nthree\nfour\n:: published\n');
  expect(seen.notes[0]).toBe('Target 1 (x86_64) is building on forge');
});

test('a gap is named, and a log that was cut for size adds only its last line', async () => {
  const server = await serverWithTarget();
  await sendOutput(server, 'b', 2048, 'late\n');
  const seen = await follow(server);
  await seen.has('late\n');
  await sendLog(server, 'failed', { build: 'b', text: 'early\n:: cut\nlate\n:: failed\n' });
  await seen.done;
  expect([seen.text, seen.notes[1]]).toEqual([
    'late\n:: failed\n',
    expect.stringContaining('2 KiB of output is left out'),
  ]);
});

test('when a worker dies, the follower moves to the next attempt', async () => {
  const server = await serverWithTarget();
  await sendOutput(server, 'lost', 0, 'first\n');
  const seen = await follow(server);
  await seen.has('first\n');
  await sendOutput(server, 'again', 0, 'second\n');
  await seen.has('second\n');
  await sendLog(server, 'published', { build: 'again', text: 'second\nend\n' });
  await seen.done;
  expect([seen.text, seen.notes.at(-1)]).toEqual(['first\nsecond\nend\n', 'The build started again']);
});

test('one who asks for a build passes over the running one, and gets a long log that had no live output', async () => {
  const server = await serverWithTarget();
  await sendOutput(server, 'old', 0, 'old\n');
  const seen = await follow(server, { next: true });
  await sendLog(server, 'failed', { build: 'old', text: 'old\n' });
  const text = 'a line\n'.repeat(100_000);
  await sendLog(server, 'skipped', { build: 'new', text });
  expect([(await seen.done).outcome, seen.text === text]).toEqual(['skipped', true]);
});

test('whatever pieces arrive, what is kept is a bounded part of the true output', () => {
  const whole = Buffer.from(Array.from({ length: 250 }, (_, index) => index));
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(200), fc.nat(50))),
      fc.nat(60),
      fc.nat(60),
      (pieces, skip, length) => {
        const log = new LiveLog('b', 1, 'x86_64');
        for (const [offset, size] of pieces) log.write(offset, whole.subarray(offset, offset + size), 60);
        expect(log.end).toBe(Math.max(0, ...pieces.map(([offset, size]) => offset + size)));
        expect(log.end - log.start).toBeLessThanOrEqual(60);
        const from = log.start + skip;
        expect(log.read(from, length)).toEqual(whole.subarray(from, Math.min(log.end, from + length)));
      },
    ),
  );
});
