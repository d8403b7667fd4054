import fc from 'fast-check';
import { expect, test } from 'vitest';
import { repositoryKey } from '../../../shared/util/repository-key.js';

const word = fc.stringMatching(/^[a-v][a-z0-9-]{0,8}$/);
const prefixes = (host) => [
  ...['https://', 'http://', 'git://', 'git+https://', 'https://me:p@ss@', 'https://www.', 'ssh://git@'].map(
    (start) => `${start}${host}/`,
  ),
  ...[
    `ssh://git@${host}:2222/`,
    `git@${host}:`,
    `${host}:`,
    `git@${host}:/`,
    `https://${host.toUpperCase()}:443//`,
  ],
];

test('every spelling of a repository has one key, and no other repository has it', () => {
  fc.assert(
    fc.property(word, fc.array(word, { minLength: 1, maxLength: 3 }), (name, parts) => {
      const [host, path] = [`${name}.test`, parts.join('/')];
      for (const prefix of prefixes(host))
        for (const end of ['', '/', '.git', '.git/', '/.git'])
          expect(repositoryKey(prefix + path + end)).toBe(`${host}/${path}`);
    }),
  );
});

test('any text has a key', () => {
  fc.assert(fc.property(fc.string({ unit: 'binary' }), (text) => repositoryKey(text).includes('/')));
});

test("GitHub's host for SSH through port 443 is GitHub", () => {
  expect(repositoryKey('ssh://git@ssh.github.com:443/Me/App.git')).toBe('github.com/me/app');
});
