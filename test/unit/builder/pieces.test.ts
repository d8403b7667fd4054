import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readLibraryDependencies } from '../../../daemon/builder/libraries.js';
import { BuildLog } from '../../../daemon/builder/log/build-log.js';
import { readSourceHeads } from '../../../daemon/builder/steps/read-source-heads.js';
import { splitReference } from '../../../daemon/engine/registry/reference.js';
import { followProgress, splitFrames } from '../../../daemon/engine/streams.js';
import { HostLimiter } from '../../../daemon/git/host-pacing.js';
import { buildKeys } from '../../../shared/config/keys/daemon.js';
import { TransientError } from '../../../shared/retry.js';
import { sleep } from '../../../shared/util/clock.js';
import { fakeClock, MINUTE } from '../../support/fake-clock.js';
import { temporaryFolder } from '../../support/temporary.js';

const { signal } = new AbortController();

test('a log keeps all that fits, or else exactly its first and last halves', async () => {
  const folder = temporaryFolder();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.stringMatching(/^[a-z]{0,25}$/), { maxLength: 8 }), async (chunks) => {
      const log = new BuildLog(join(folder, 'log'), 20);
      for (const chunk of chunks) log.write(Buffer.from(chunk));
      await log.close();
      const all = chunks.join('');
      const kept = readFileSync(log.path, 'utf8').trimEnd().split('\n');
      expect(kept).toEqual(
        all.length <= 20
          ? [all]
          : [
              all.slice(0, 10),
              expect.stringContaining(`${all.length - 20} B of output is left out`),
              all.slice(-10),
            ],
      );
      expect(readdirSync(folder)).toEqual(['log']);
    }),
  );
});

test("the engine's frames are split rightly, wherever the chunks end", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom(1, 2), fc.string())),
      fc.integer({ min: 1, max: 20 }),
      async (frames, size) => {
        const bytes = Buffer.concat(
          frames.flatMap(([kind, text]) => [
            Buffer.from([kind, 0, 0, 0, 0, 0, 0, text.length]),
            Buffer.from(text),
          ]),
        );
        const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
          bytes.subarray(index * size, (index + 1) * size),
        );
        const got = { stdout: '', stderr: '' };
        await splitFrames(Readable.from(chunks), (stream, chunk) => {
          got[stream] += chunk;
        });
        const sent = (wanted) => frames.map(([kind, text]) => (kind === wanted ? text : '')).join('');
        expect(got).toEqual({ stdout: sent(1), stderr: sent(2) });
      },
    ),
  );
});

test('an error record inside a good answer fails a pull', async () => {
  const records = ['{"status":"step 1\\n"}\r\n{"errorDe', 'tail":{"message":"no space"}}\r\n'];
  await expect(followProgress(Readable.from(records))).rejects.toThrow(/^no space$/);
});

test.each([
  ['archlinux', 'archlinux', 'latest'],
  ['archlinux:base-devel', 'archlinux', 'base-devel'],
  ['host:5000/arch', 'host:5000/arch', 'latest'],
  ['host:5000/arch:1@sha256:abc', 'host:5000/arch', 'sha256:abc'],
])('%s is pulled as %s at %s', (reference, fromImage, tag) => {
  expect(splitReference(reference)).toEqual({ fromImage, tag });
});

const REPORT = `needs libfoo.so.1
needs libown.so.2
needs libold.so.3
own usr/lib/libown.so.2
own usr/lib/python3.12/
installed bundle /opt/bundle/libfoo.so.1
installed foo /usr/lib/libfoo.so.1
installed old /usr/lib/libold.so.4
installed a-module /usr/lib/python3.12/
installed python /usr/bin/python3
installed python /usr/lib/python3.12/`;

test("library dependencies name the provider on the linker's path, and the interpreter rather than a module", () => {
  expect(readLibraryDependencies(REPORT, new Map([['foo', 'farm']]), false)).toEqual([
    { library: 'libfoo.so.1', provider: 'foo', repo: 'farm' },
    { library: 'python3.12', provider: 'python', repo: '' },
  ]);
});

test('names of any length that a recipe makes up are passed over', () => {
  const long = `${'1'.repeat(1_000_000)}x`;
  expect(
    readLibraryDependencies(`needs ${long}\nown ${long}\ninstalled a /usr/lib/${long}.so`, new Map(), true),
  ).toEqual([]);
});

test('an adopted package may be broken already', () => {
  expect(readLibraryDependencies(REPORT, new Map(), true)).toContainEqual({
    library: 'libold.so.3',
    provider: 'old',
    repo: '',
    gone: true,
  });
});

test("only a recipe's public git sources are asked for, and never with credentials", async () => {
  const asked = [];
  const remotes = { heads: async (remote, [branch]) => asked.push(remote) && new Map([[branch, 'abc']]) };
  const watch = (...entries) =>
    readSourceHeads(remotes, { dynamicVersion: true, sources: entries.map((entry) => ({ entry })) }, signal);
  for (const entry of [
    'git+file:///etc',
    'x::git+ext::sh://x',
    'git+ssh://git@host/x',
    'git+https://host/x#branch=--upload-pack=x',
    'hg+https://host/x',
    'svn://host/x',
  ]) {
    expect(await watch(entry), entry).toEqual({ heads: [], unwatched: true });
  }
  expect(await watch('git+https://host/x#tag=v1')).toEqual({ heads: [], unwatched: false });
  expect(asked).toEqual([]);
  expect(await watch('git://host/x#branch=b')).toEqual({
    heads: [{ url: 'git://host/x', branch: 'b', commit: 'abc' }],
    unwatched: false,
  });
  expect(asked).toEqual([{ url: 'git://host/x', trusted: false }]);
});

test('each host has a limit of its own', async () => {
  const clock = fakeClock(0);
  const hosts = new HostLimiter(buildKeys.parse({ max_requests_per_host: 2 }), clock);
  const starts = [];
  for (const url of ['https://a/1', 'https://me@A/2', 'git@a:3', 'https://b/1']) {
    void hosts.request(
      { url, signal, cost: 1 },
      () => starts.push(`${url} ${clock.elapsed()}`) && sleep(clock, 10, signal),
    );
  }
  await clock.advance(100);
  expect(starts).toEqual(['https://a/1 0', 'https://me@A/2 0', 'https://b/1 0', 'git@a:3 10']);
});

test.each([
  ['asks for it', new TransientError('503', 10 * MINUTE), 1],
  ['keeps failing', new TransientError('down'), 8],
])('a host that %s is left alone for a while', async (_case, fault, expected) => {
  const clock = fakeClock(0);
  const hosts = new HostLimiter(buildKeys.parse({ max_requests_per_host: 1 }), clock);
  let sent = 0;
  const request = () =>
    hosts
      .request({ url: 'https://a/x', signal, cost: 1 }, () => Promise.reject(++sent && fault))
      .catch((error) => error);
  for (let attempt = 0; attempt < 50; attempt++) await request();
  expect([sent, (await request()).retryAfter > 0]).toEqual([expected, true]);
  await clock.advance(11 * MINUTE);
  await request();
  expect(sent).toBe(expected + 1);
});
