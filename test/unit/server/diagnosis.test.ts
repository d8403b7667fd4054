import { DatabaseSync } from '@photostructure/sqlite';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diagnose } from '../../../daemon/server/diagnosis/diagnose.js';
import { localServer } from '../../support/local-server.js';
import { sendLog, signIn } from '../../support/reports.js';

const START = '==> Making package: a 1-1 (today)\n==> Retrieving sources...\n';
const ended = (message, outcome = 'failed') => `:: ${outcome} 1-1 after 1m3s: ${message}\n`;
const inFunction = (name, output) =>
  `${START}==> Starting prepare()...\nx.c:1:1: error: harmless\n==> Starting ${name}()...\n${output}\n` +
  `==> ERROR: A failure occurred in ${name}().\n    Aborting...\n${ended('makepkg exited with 4.')}`;
const inMakepkg = (output) => `${START}${output}\n${ended('makepkg exited with 1: Some words.')}`;
const read = (text, outcome = 'failed') => diagnose([Buffer.from(text)], outcome);

// The log, the reason, how the telling line starts, and the setting.
test.each([
  [
    inFunction('build', 'error: a probe\nü.c:3:1: \u001b[31merror:\u001b[0m first\nb.c:9:1: error: second'),
    'The compiler reports an error in build().',
    'ü.c:3:1',
  ],
  [
    inFunction('build', "a.c:1:10: fatal error: 'z.h' file not found"),
    'The compiler cannot find z.h in build().',
    'a.c',
    'append',
  ],
  [
    inFunction('build', 'warning: x\nerror[E0432]: unresolved import\nerror: could not compile'),
    'The compiler reports an error in build().',
    'error[E',
  ],
  [
    inFunction('build', '/usr/bin/ld: cannot find -lgeo: No such file'),
    'The linker cannot find -lgeo in build().',
    '/usr',
    'append',
  ],
  [
    inFunction('build', 'PKGBUILD: line 9: c$&make: command not found'),
    'The command c$&make is missing in build().',
    'PKGBUILD',
    'append',
  ],
  [
    inFunction('build', "ModuleNotFoundError: No module named 'wheel'"),
    'Python cannot find wheel in build().',
    'Module',
    'append',
  ],
  [inFunction('build', 'one\ntwo'), 'build() failed.', 'two'],
  [inFunction('check', 'PASS: a\nFAIL: b\nFAIL: c'), 'A test failed in check().', 'FAIL: b', 'no_check'],
  [inFunction('check', 'odd'), 'check() failed.', 'odd', 'no_check'],
  [
    inMakepkg(
      '==> Validating source files with sha256sums...\n    a ... Passed\n    b.tgz ... FAILED\n==> ERROR: One or more',
    ),
    'The checksum of b.tgz does not match.',
    '    b.tgz',
  ],
  [
    inMakepkg('==> Verifying source file signatures with gpg...\n    a ... FAILED (unknown public key AB12)'),
    'The PGP key AB12 is unknown.',
    '    a',
  ],
  [
    inMakepkg('==> ERROR: sdk.zip was not found in the build directory and is not a URL.'),
    'The source sdk.zip is missing.',
    '==> ERROR',
    'file',
  ],
  [
    inMakepkg('curl: (22) 404\n==> ERROR: Failure while downloading https://a/b'),
    'A source cannot be downloaded.',
    'curl',
    'file',
  ],
  [
    inMakepkg('==> ERROR: pkgrel is not allowed to be empty.'),
    'pkgrel is not allowed to be empty.',
    '==> ERROR',
  ],
  [
    `error: target not found: libx\n${ended('No repository provides libx. Add it.')}`,
    'No repository provides libx.',
    'error: target',
  ],
  ['A log of Vieter itself\nwith no end', 'The build failed.', 'with no end'],
])('%#: a log is read for its cause', async (log, reason, line, setting = undefined) => {
  const diagnosis = await read(log);
  expect([diagnosis.reason, diagnosis.setting]).toEqual([reason, setting]);
  expect(Buffer.from(log).subarray(diagnosis.offset).toString().slice(0, line.length)).toBe(line);
  expect(diagnosis.lines.some((text) => text.startsWith(line))).toBe(true);
});

test('a limit is the cause, whatever the build printed before', async () => {
  const log = `${START}==> Starting build()...\na.c:1:1: error: x\n`;
  const late = await read(
    log + ended('The build was stopped after 1h0m. Raise it.', 'timed-out'),
    'timed-out',
  );
  expect(late).toMatchObject({
    reason: 'The build was stopped after 1h0m.',
    advice: 'Raise it.',
    setting: 'timeout',
  });
  expect((await read(log + ended('Killed.', 'out-of-memory'), 'out-of-memory')).setting).toBe('memory');
});

test('any bytes, cut anywhere, give the same short and printable diagnosis', async () => {
  const piece = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom(
      '\n',
      '\r',
      '\u001b[',
      'error: ',
      '==> Starting check()',
      'x'.repeat(3000),
      ' https://me:hunter2@a/ ',
      ended(''),
    ),
  );
  const property = fc.asyncProperty(
    fc.array(piece, { maxLength: 30 }),
    fc.integer({ min: 1, max: 4000 }),
    async (pieces, size) => {
      const bytes = Buffer.from(pieces.join(''));
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      const whole = await diagnose([bytes], 'failed');
      expect(await diagnose(chunks, 'failed')).toEqual(whole);
      expect(whole.offset === 0 || bytes[whole.offset - 1] === 0x0a).toBe(true);
      expect(whole.reason).not.toBe('');
      const text = [whole.reason, whole.advice, ...whole.lines].join(' ');
      expect(text).not.toMatch(/\p{Cc}|hunter2/u);
      expect(text.length).toBeLessThan(2000);
    },
  );
  await fc.assert(property, { numRuns: 300 });
});

test('the status has the reason until the target recovers, also for a log from before the upgrade', async () => {
  let server = await localServer();
  await server.addTarget();
  const reason = async () => (await server.api('GET', '/api/v1/status')).targets[0].diagnosis?.reason;
  await sendLog(server, 'failed', { text: inFunction('check', 'FAIL: b') });
  await sendLog(server, 'cancelled');
  expect(await reason()).toBe('A test failed in check().');
  await server.stop();
  const database = new DatabaseSync(`${server.dataDir}/server/state.sqlite`);
  database.exec('UPDATE logs SET diagnosis = NULL');
  database.close();
  server = await server.restart();
  expect(await reason()).toBe('A test failed in check().');
  await sendLog(server, 'published');
  expect(await reason()).toBeUndefined();
});

test("a long log's page has the part with the cause, and marks that line", async () => {
  const server = await localServer();
  await server.addTarget();
  const noise = `${'noise '.repeat(20)}\n`.repeat(12_000);
  await sendLog(server, 'failed', { text: inFunction('build', `${noise}a.c:1:1: error: <b>\n${noise}`) });
  const page = `${(await server.get('/-/logs/1', { cookie: await signIn(server) })).bytes}`;
  expect(page).toMatch(/noise \n<mark id="cause"[^>]*>a.c:1:1: error: &lt;b&gt;\n<\/mark>noise/);
  expect(page).toContain('This is a part of the log');
  expect(page.length).toBeLessThan(1.1 * 1024 ** 2);
});
