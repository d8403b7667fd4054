import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress } from '../../../daemon/engine/endpoint/endpoint.js';
import { findEndpoint } from '../../../daemon/engine/endpoint/find.js';
import { dialArguments } from '../../../daemon/engine/ssh/target.js';
import { UsageError } from '../../../shared/errors.js';
import { temporaryFolder } from '../../support/temporary.js';

const parse = (url) => parseAddress(url, 'DOCKER_HOST');

test.each([
  ['unix:///run/a b.sock', { kind: 'unix', path: '/run/a b.sock' }],
  ['unix://', { kind: 'unix', path: '/var/run/docker.sock' }],
  ['/run/a.sock', { kind: 'unix', path: '/run/a.sock' }],
  ['box', { kind: 'tcp', host: 'box', port: 2375, basePath: '' }],
  ['tcp://:80', { kind: 'tcp', host: 'localhost', port: 80, basePath: '' }],
  ['tcp://[::1]:9/under/', { kind: 'tcp', host: '::1', port: 9, basePath: 'under' }],
  ['http://box', { kind: 'tcp', host: 'box', port: 80, basePath: '' }],
  ['https://box', { kind: 'tcp', host: 'box', port: 443, basePath: '' }],
  ['ssh://Box/', { kind: 'ssh', user: '', host: 'Box', port: '', socket: '' }],
  [
    'ssh://me%40corp@[::1]:22/a%20b',
    { kind: 'ssh', user: 'me@corp', host: '::1', port: '22', socket: '/a b' },
  ],
])('%s is an address', (url, address) => {
  expect(parse(url)).toEqual(address);
});

test.each([
  ['ftp://box', 'must start with'],
  ['tcp://box:port', 'tcp://host:port'],
  ['ssh://', 'its host'],
  ['ssh://-V', 'its host'],
  ['ssh://a;b', 'its host'],
  ['ssh://-V@box', 'its user'],
  ['ssh://%24(id)@box', 'its user'],
  ['ssh://box?a', 'ssh://user@host'],
  ['ssh://me:hidden@box', 'takes no password'],
])('%s is refused', (url, problem) => {
  expect(() => parse(url)).toThrow(problem);
  expect(() => parse(url)).toThrow(/^(?!.*hidden).* from DOCKER_HOST/);
});

test('any text is an address or a usage error, and no part of an ssh URL becomes an option', () => {
  const piece = fc.oneof(
    fc.constantFrom(...'-@:/%[]', '%2D', '%00', 'box', '22'),
    fc.string({ maxLength: 2 }),
  );
  const url = fc.tuple(fc.constantFrom('ssh://', 'ssh://', 'tcp://', ''), fc.array(piece, { maxLength: 6 }));
  let logins = 0;
  fc.assert(
    fc.property(url, ([scheme, pieces]) => {
      let address;
      try {
        address = parse(scheme + pieces.join(''));
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
      if (address?.kind !== 'ssh') return;
      logins++;
      const options = dialArguments(address).filter((word) => word.startsWith('-'));
      expect(options.join(' ')).toMatch(/^(-o )+(-l )?(-p )?--$/);
    }),
    { numRuns: 2000 },
  );
  expect(logins).toBeGreaterThan(10);
});

test("a socket's path is one word to the remote shell", () => {
  fc.assert(
    fc.property(fc.string(), (name) => {
      const words = dialArguments(parse(`ssh://box/a${encodeURIComponent(name)}`));
      const script = `docker() { printf '%s\\n' "$@"; }; ${words.slice(words.indexOf('box') + 1).join(' ')}`;
      expect(execFileSync('sh', ['-c', script], { encoding: 'utf8' })).toBe(
        `--host=unix:///a${name}\nsystem\ndial-stdio\n`,
      );
    }),
    { numRuns: 30 },
  );
});

test('the TLS variables decide whether a TCP engine is spoken to with TLS, and verified', () => {
  const DOCKER_CONFIG = temporaryFolder();
  const tlsOf = (env) => findEndpoint({ DOCKER_CONFIG, DOCKER_HOST: 'tcp://box:1', ...env }).tls;
  expect(tlsOf({ DOCKER_CERT_PATH: '/absent' })).toBeUndefined();
  expect(tlsOf({ DOCKER_TLS_VERIFY: 'yes' })).toEqual({ verify: true });
  expect(tlsOf({ DOCKER_TLS_VERIFY: '0' })).toBeUndefined();
  expect(tlsOf({ DOCKER_HOST: 'https://box:1' })).toEqual({ verify: true });
  expect(tlsOf({ DOCKER_HOST: '', DOCKER_TLS_VERIFY: '1' })).toBeUndefined();
  expect(tlsOf({ DOCKER_TLS: '1' })).toEqual({ verify: false });
  expect(tlsOf({ DOCKER_HOST: 'tcp://box:2376' })).toEqual({ verify: true });
  expect(tlsOf({ DOCKER_HOST: 'unix:///a', DOCKER_TLS_VERIFY: '1' })).toBeUndefined();

  const verified = () => tlsOf({ DOCKER_TLS_VERIFY: '1', DOCKER_CERT_PATH: DOCKER_CONFIG });
  expect(verified).toThrow(/no ca\.pem .* Set DOCKER_CERT_PATH/);
  for (const [file, problem] of [
    ['cert.pem', 'only one of'],
    ['key.pem', 'not a certificate and its unencrypted key'],
    ['ca.pem', 'holds no certificate'],
  ]) {
    writeFileSync(join(DOCKER_CONFIG, file), 'text');
    expect(verified).toThrow(problem);
  }
});

test("a broken config of Docker's gets a warning that does not quote it, and the default engine", () => {
  const HOME = temporaryFolder();
  const found = (env) => {
    const warnings = [];
    return [findEndpoint({ HOME, ...env }, (warning) => warnings.push(warning)).url, ...warnings];
  };
  const usual = 'unix:///var/run/docker.sock';
  const path = join(HOME, '.docker', 'config.json');
  mkdirSync(path, { recursive: true });
  expect(found()).toEqual([usual, expect.stringContaining(`Cannot read ${path} (EISDIR)`)]);
  expect(found({ DOCKER_HOST: 'box' })).toEqual(['box']);

  const other = join(HOME, 'config.json');
  const withConfig = (text) => {
    writeFileSync(other, text);
    return found({ DOCKER_CONFIG: HOME });
  };
  expect(withConfig('\n')).toEqual([usual]);
  expect(withConfig('{"auths": hidden}')).toEqual([
    usual,
    `Cannot use ${other}: it is not a JSON object. Correct or remove it. Until then, the default engine is used.`,
  ]);
  expect(withConfig('{"currentContext": 7}')).toEqual([usual, expect.stringContaining('its currentContext')]);
  expect(() => withConfig('{"currentContext": "gone"}')).toThrow(
    `currentContext in ${other} names the Docker context "gone"`,
  );
});
