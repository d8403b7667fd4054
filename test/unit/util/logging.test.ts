import { fstatSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { serviceKeys } from '../../../shared/config/keys/common.js';
import { LogFile } from '../../../shared/logging/log-file.js';
import { createLogger } from '../../../shared/logging/logger.js';
import { terminalFilter } from '../../../shared/util/terminal.js';
import { maskCredentials } from '../../../shared/util/text.js';
import { temporaryFolder } from '../../support/temporary.js';

afterEach(() => vi.restoreAllMocks().unstubAllEnvs());

test('the file gets JSON and the terminal one plain line, with no secret in either', () => {
  const data_dir = temporaryFolder();
  const stdout = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const log = createLogger(serviceKeys.parse({ data_dir, api_key: 'the "api" key' }));
  log.info('below the default level');
  log.child({ target: 'a', target_id: 7 }).warn('the "api" key, https://me:p@ss@host/x\nforged\u001b[2J');

  expect(stdout.mock.calls).toEqual([
    [
      expect.stringMatching(
        /^[\d-]+ [\d:]+ WARN {2}\[a #7\] \*\*\*, https:\/\/\*\*\*@host\/x\\nforged\\u001b\[2J\n$/,
      ),
    ],
  ]);
  const record = JSON.parse(readFileSync(join(data_dir, 'vieter.log'), 'utf8'));
  expect(record).toMatchObject({
    level: 'warn',
    target: 'a',
    msg: '***, https://***@host/x\nforged\u001b[2J',
  });
});

test('the journal gets a priority and no time, and only if standard output is its stream', () => {
  const { dev, ino } = fstatSync(1, { bigint: true });
  const stdout = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const logWith = (stream, log_format) => {
    vi.stubEnv('JOURNAL_STREAM', stream);
    createLogger(serviceKeys.parse({ data_dir: temporaryFolder(), log_format })).warn('one\n<0>two');
    return stdout.mock.lastCall[0];
  };
  expect(logWith(`${dev}:${ino}`, 'text')).toBe('<4>one\\n<0>two\n');
  expect(logWith(`${dev}:${ino}`, 'json')).toMatch(/^<4>\{"level":"warn".*\}\n$/);
  expect(logWith(`${dev}:${ino + 1n}`, 'text')).toMatch(/^[\d-]+ [\d:]+ WARN/);
});

test("a token in a URL's query is masked, and an SSH user is not", () => {
  expect(maskCredentials('https://host/PKGBUILD?ref=main&private_token=abc ssh://git@host/x')).toBe(
    'https://host/PKGBUILD?ref=main&private_token=*** ssh://git@host/x',
  );
});

test('the log file is rotated, also between two writers, and follows logrotate', () => {
  const folder = temporaryFolder();
  const path = join(folder, 'log');
  const writers = [new LogFile(path, 4), new LogFile(path, 4)];
  for (let line = 0; line < 10; line++) writers[line % 2].write(`${line}\n`);
  expect(readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))).toEqual([
    '8\n9\n',
    '6\n7\n',
    '4\n5\n',
    '2\n3\n',
  ]);

  renameSync(path, `${path}.moved`);
  writers[0].write('new\n');
  expect(readFileSync(path, 'utf8')).toBe('new\n');
});

test("a build's output keeps its colours alone, however it is cut up", () => {
  const bytes = Buffer.from('\u001b[1;31mré\u001b(B\u001b[m\u001b[2J\u001b]0;title\u0007\u009bd\n');
  fc.assert(
    fc.property(fc.nat(bytes.length), fc.boolean(), (cut, colours) => {
      const filter = terminalFilter(colours);
      const shown = filter(bytes.subarray(0, cut)) + filter(bytes.subarray(cut));
      expect(shown).toBe(colours ? '\u001b[1;31mré\u001b[m]0;titled\n' : 'ré]0;titled\n');
    }),
  );
});
