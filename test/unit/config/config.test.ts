import { writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allKeyNames, allKeys } from '../../../shared/config/keys/all.js';
import { clientKeys } from '../../../shared/config/keys/common.js';
import { loadConfig } from '../../../shared/config/load.js';
import { UsageError } from '../../../shared/errors.js';
import { temporaryFolder } from '../../support/temporary.js';

function fileOf(content, name = 'vieter.toml') {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, content);
  return path;
}
const load = (content, env = {}, schema = allKeys) => loadConfig(schema, fileOf(content), env);

const CLEAN = '# Café\naddress = "https://host.invalid/farm"\nlog_level = "INFO"\nport = 8080\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16', utf16(`\ufeff${CLEAN}`)],
  ['big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
  ['UTF-16 with no mark', utf16(CLEAN)],
  ['a legacy code page in a comment', Buffer.from(CLEAN, 'latin1')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['no-break spaces around =', CLEAN.replaceAll(' = ', '\u00a0=\u00a0')],
  ['a lower-case level', CLEAN.replace('INFO', 'info')],
  ['a quoted number', CLEAN.replace('8080', '"8080"')],
  ['a trailing slash', CLEAN.replace('/farm', '/farm/')],
])('a file with %s reads like the clean one', (_form, content) => {
  expect(load(content)).toMatchObject({
    config: { address: 'https://host.invalid/farm', log_level: 'INFO', port: 8080 },
    warnings: [],
  });
});

test('~ is the home folder, and sizes take units', () => {
  const { config } = load('data_dir = "~/farm"\nbuild_memory = "1.5g"\nbuild_log_size = "2 MiB"');
  expect(config).toMatchObject({
    data_dir: join(homedir(), 'farm'),
    build_memory: 1.5 * 1024 ** 3,
    build_log_size: 2 * 1024 ** 2,
  });
});

test('a variable wins over the file, a secret file loses its newline, and an empty variable is unset', () => {
  const env = {
    VIETER_PORT: '9000',
    VIETER_LOG_LEVEL: '',
    VIETER_API_KEY_FILE: fileOf('secret\r\n', 'key'),
    VIETER_LOG_FILE: '/a.log',
  };
  expect(load(CLEAN, env)).toMatchObject({
    config: { port: 9000, log_level: 'INFO', api_key: 'secret', log_file: '/a.log' },
    warnings: [],
  });
  expect(() => load('', { ...env, VIETER_API_KEY: 'other' })).toThrow(
    'Both VIETER_API_KEY and VIETER_API_KEY_FILE are set',
  );
});

test.each([
  [
    '\n\nport = 70000',
    /^port in .*vieter\.toml, line 3 is 70000, but must be a whole number from 0 to 65535\.$/,
  ],
  ['max_concurrent_builds = true', /line 1 is true, but must be a whole number, 1 or more/],
  ['global_schedule = "0 3 * * *"', /global_schedule .* no weekday/],
  ['address = "localhost:8000"', /must be a URL such as/],
  ['port = 1\napi_key = hunter22', /line 2 \(api_key\) is not valid TOML(?!.*hunter22)/s],
  ['api_key = 12345678', /^api_key in .*line 1 must be text in quotes/],
  [Buffer.from('packager = "René"', 'latin1'), /packager .* Save the file as UTF-8/],
])('%j is refused with its key, source and line', (content, message) => {
  expect(() => load(content)).toThrow(message);
});

test('a wrong variable and a missing file are named', () => {
  expect(() => load('', { VIETER_PORT: 'http' })).toThrow('port in VIETER_PORT is "http"');
  expect(() => loadConfig(allKeys, '/no/such/file', {})).toThrow(
    'Cannot read the config file /no/such/file: there is no such file',
  );
});

test('an unknown key warns, and suggests the nearest', () => {
  const { warnings } = load('max_concurent_builds = 2\nschedule = "0 3"\nzzz = 1\n[cron]\nport = 1', {
    VIETER_ADRESS: 'x',
  });
  expect(warnings).toEqual([
    expect.stringMatching(/line 1 is ignored\. Did you mean max_concurrent_builds\?$/),
    expect.stringMatching(/Did you mean global_schedule\?$/),
    expect.stringMatching(/zzz .* is ignored\.$/),
    expect.stringContaining('The section [cron]'),
    expect.stringMatching(/Did you mean VIETER_ADDRESS\?$/),
  ]);
});

test('a command checks only the keys that it uses', () => {
  expect(load('port = "wrong"', {}, clientKeys).warnings).toEqual([]);
});

test('any value of any key is either taken, or refused with the name of the key', () => {
  const path = fileOf('');
  const literal = fc.oneof(
    fc.string({ unit: 'grapheme' }).map(JSON.stringify),
    fc.integer(),
    fc.constantFrom('true', 'nan', 'inf', '1.5', '[]', '[1]', '{a=1}', '2026-01-01'),
  );
  fc.assert(
    fc.property(fc.constantFrom(...allKeyNames), literal, (key, value) => {
      writeFileSync(path, `${key} = ${value}`);
      try {
        loadConfig(allKeys, path, {});
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
        expect(error.message).toContain(key);
      }
    }),
    { numRuns: 500 },
  );
});
