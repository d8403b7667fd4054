import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createFromScaffold } from '../../../shared/scaffold/create.js';
import { findScaffolds } from '../../../shared/scaffold/declarations.js';
import { parseAssignments, substitute } from '../../../shared/scaffold/variables.js';
import { writeFiles } from '../../support/git-host.js';
import { temporaryFolder } from '../../support/temporary.js';

const DECLARATION = `[[template]]
name = "mine"
help = "my own"
paths = ["files", "LICENSE"]
[template.variables]
WHO = { default = "friend of \${NAME}", help = "whom to greet" }
`;

function workplace(files = {}) {
  const top = temporaryFolder();
  writeFiles(top, { '.template.toml': DECLARATION, LICENSE: '$WHO', 'files/plain': '', ...files });
  const here = join(top, 'a/b');
  mkdirSync(here, { recursive: true });
  const make = async (template, name, words = [], env = {}) => {
    const scaffold = findScaffolds(here).find((each) => each.name === template);
    return await createFromScaffold(scaffold, join(here, name), parseAssignments(words), env);
  };
  return { top, here, make, read: (name) => readFileSync(join(here, name), 'utf8') };
}

test('templates come from the folders above, the nearest first, and then from the package', () => {
  const { here } = workplace({
    'a/.template.toml': `\ufeff${DECLARATION.replace('my own', 'nearer').replaceAll('\n', '\r\n')}`,
  });
  const found = findScaffolds(here);
  expect(found.map(({ name }) => name)).toEqual([
    'mine',
    'package',
    'package-git',
    'builder-image',
    'deployment',
  ]);
  expect(found[0].help).toBe('nearer');
});

test('.envsubst fills in declared variables alone, .m4 goes through m4, and both lose the suffix', async () => {
  const { top, here, make, read } = workplace({
    'files/bin/run.envsubst': '$NAME: ${WHO}, $WHOM ${pkgdir} $HOME ${WHO:-x} é',
    'files/note.m4': "ifelse(NAME, `x', `hello WHO', `no')",
  });
  chmodSync(join(top, 'files/bin/run.envsubst'), 0o755);
  expect(await make('mine', 'x', [], { HOME: '/home' })).toEqual(['bin/run', 'note', 'plain', 'LICENSE']);
  expect(read('x/bin/run')).toBe('x: friend of x, $WHOM ${pkgdir} $HOME ${WHO:-x} é');
  expect([read('x/note'), read('x/LICENSE')]).toEqual(['hello friend of x', '$WHO']);
  expect(statSync(join(here, 'x/bin/run')).mode & 0o100).toBe(0o100);
});

test('the command line wins over the environment, and that over the default', async () => {
  const { make, read } = workplace({ 'files/who.envsubst': '$WHO' });
  await make('mine', 'one', [], { WHO: 'env' });
  await make('mine', 'two', ['WHO=ü=$NAME $&'], { WHO: 'env' });
  expect([read('one/who'), read('two/who')]).toEqual(['env', 'ü=$NAME $&']);
});

test('nothing is overwritten, and a failure leaves nothing behind', async () => {
  const { here, make, read } = workplace({
    'a/b/x/LICENSE': 'mine',
    'a/b/y/sub': 'a file',
    'files/sub/file': '',
  });
  await expect(make('mine', 'x')).rejects.toThrow(/would overwrite .*x\/LICENSE/);
  await expect(make('mine', 'y')).rejects.toThrow('Cannot write');
  expect([readdirSync(join(here, 'x')), read('x/LICENSE'), readdirSync(join(here, 'y'))]).toEqual([
    ['LICENSE'],
    'mine',
    ['sub'],
  ]);
});

test.each([
  [{}, ['mine', 'x', ['WOH=1']], 'no variable WOH. It has WHO'],
  [{}, ['mine', 'x', ['WHO']], 'VAR=value'],
  [{}, ['package', 'x', ['PKGVER=1; rm']], 'PKGVER is "1; rm", but must match'],
  [{}, ['package-git', 'x'], 'UPSTREAM has no default. Add UPSTREAM='],
  [{ 'files/bad.m4': '`open' }, ['mine', 'x'], /m4 failed on .*bad\.m4.*end of file/],
  [{ 'files/plain.envsubst': '' }, ['mine', 'x'], 'makes plain twice'],
  [{ '.template.toml': DECLARATION.replace('LICENSE', 'gone') }, ['mine', 'x'], 'Check its paths'],
  [{ '.template.toml': '\nname = ' }, ['mine', 'x'], '.template.toml, line 2'],
  [{ '.template.toml': DECLARATION.replace('paths', 'path') }, ['mine', 'x'], 'template.0.paths'],
])('bad input %#', async (files, args, message) => {
  const { here, make } = workplace(files);
  await expect(make(...args)).rejects.toThrow(message);
  expect(existsSync(join(here, 'x'))).toBe(false);
});

test('any description stays text in the shipped PKGBUILDs', async () => {
  const { here, make } = workplace();
  const description = `it's "$(exit 1)" \`id\` \\ $NAME`;
  await make('package', 'a', [`PKGDESC=${description}`]);
  await make('package-git', 'b-git', [`PKGDESC=${description}`, 'UPSTREAM=https://git.test/b']);
  const sourced = (name) =>
    `${execFileSync('bash', ['-c', '. ./PKGBUILD; printf "%s|" "$pkgname" "$pkgdesc" "$source"'], { cwd: join(here, name) })}`;
  expect(sourced('a')).toBe(`a|${description}|main.sh|`);
  expect(sourced('b-git')).toBe(`b-git|${description}|upstream::git+https://git.test/b|`);
});

test('substitution changes the declared variables, and not a character besides', () => {
  const piece = fc.oneof(
    fc.constantFrom('${A}', '$A', '$AB', '${AB}', '${A', '$', '${constructor}'),
    fc.stringMatching(/^[^$]*$/),
  );
  fc.assert(
    fc.property(fc.array(piece), fc.string(), (pieces, value) => {
      const filled = pieces.map((each) => (each === '${A}' || each === '$A' ? value : each));
      expect(substitute(pieces.join(' '), new Map([['A', value]]))).toBe(filled.join(' '));
    }),
  );
});

test("each deployment has its own private key, and is otherwise the project's compose file", async () => {
  const { here, make, read } = workplace();
  for (const name of ['a', 'b']) await make('deployment', name, [], { API_KEY: 'stale' });
  const keys = ['a', 'b'].map((name) => /^API_KEY=([0-9a-f]{64})$/m.exec(read(`${name}/.env`))[1]);
  expect([new Set(keys).size, statSync(join(here, 'a/.env')).mode & 0o077]).toEqual([2, 0]);

  const apartFromImageAndKey = (text) =>
    text
      .replace(/^ {2}(build:\n( {4}.*\n)+|image:.*\n)/m, '')
      .split('\n')
      .filter((line) => !/^\s*#|API_KEY|\bkey:/.test(line));
  const own = readFileSync(new URL('../../../docker-compose.yml', import.meta.url), 'utf8');
  expect(apartFromImageAndKey(read('a/docker-compose.yml'))).toEqual(apartFromImageAndKey(own));
});
