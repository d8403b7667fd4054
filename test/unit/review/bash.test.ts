import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isKnown } from '../../../daemon/scheduler/review/classify/expand.js';
import { readPkgbuild } from '../../../daemon/scheduler/review/classify/pkgbuild.js';
import { readVariables } from '../../../daemon/scheduler/review/classify/variables.js';
import { temporaryFolder } from '../../support/temporary.js';
import { classify, file } from './recipe.js';

/** With no PATH, every program is only a marker: bash logs its name, and runs nothing. */
const DRIVER = `
PATH=/nonexistent
shopt -s extglob
command_not_found_handle() { echo "$1" >> ran; }
source ./PKGBUILD
if declare -F pkgver; then
  # This is how makepkg writes the result of pkgver() into the recipe.
  mapfile -t lines < PKGBUILD
  lines=("\${lines[@]/#pkgver=*([^ ])/pkgver=9}")
  printf '%s\\n' "\${lines[@]/#pkgrel=*([^ ])/pkgrel=1}" > PKGBUILD
  source ./PKGBUILD
fi
build`;

function commandsRun(folder, text) {
  writeFileSync(join(folder, 'PKGBUILD'), text);
  writeFileSync(join(folder, 'ran'), '');
  const { error } = spawnSync('/bin/bash', ['--norc', '-c', DRIVER], {
    cwd: folder,
    env: {},
    stdio: 'ignore',
    timeout: 10_000,
  });
  if (error) throw error;
  return readFileSync(join(folder, 'ran'), 'utf8').split('\n').filter(Boolean);
}

const HARMLESS = [
  'make VERSION=$pkgver',
  'make "$_ver" # a comment',
  'cat <<EOF\n# text $pkgver\nEOF',
  "cat <<'EOF'\n# text\nEOF",
  'echo "a\n# text\n"',
  'echo a \\\n  make',
  'a=$(\n  # a comment\n  make\n)',
  'a=(\n  b # a comment\n  c\n)',
  'case a in\n  # a comment\n  b) mark ;;\nesac',
  '# mark',
  '[ -f "$srcdir/$pkgver" ] || mark',
];
/** Code that may have been approved, and that runs something new once `_ver` is 2 or `pkgver` is 1.2. */
const DORMANT = [
  'mark$_ver',
  'a=$_ver; b=$a; "mark$b"',
  '[[ $_ver = 2 ]] && mark',
  'if [ "$pkgver" = 1.2 ]; then mark; fi',
  'test $_ver = 1 || mark',
  'case $pkgver in *2) mark ;; esac',
  '(( _ver > 1 )) && mark',
  'for ((i = 1; i < _ver && i < 3; i++)); do mark; done',
  'for a in ${_ver#1}; do mark; done',
  'a=${_ver#1}; : ${a:+$(mark)}',
  'a=(: : mark); ${a[_ver]}',
  "v2='a[$(mark)]'; b=v$_ver; : $((b))",
  "v2='a[$(mark)]'; b=v$_ver; let b",
  "v2='a[$(mark)]'; declare -i b; b=v$_ver",
  "v2='a[$(mark)]'; b=v$_ver; : ${pkgname:b}",
  'v2=mark; a=v$_ver; ${!a}',
  'eval "mark$_ver"',
  "(trap 'mark$_ver' EXIT)",
  'command mark$_ver',
  'f() { "mark$1"; }; f $_ver',
  'f() { echo $_ver; }; mark$(f)',
  'set -- $_ver; mark$1',
  ': $_ver; mark$_',
  ': $_ver; [[ a ]]; mark$_',
  '(exit ${_ver#1}); mark$?',
  'read -r a <<< $_ver; mark$a',
  'printf -v a %s $_ver; mark$a',
  'export "a=$_ver"; mark$a',
  ': ${c:=$_ver}; mark$c',
  'v2=; declare v$_ver=mark; $v2',
  'source <(echo mark$_ver)',
  'while read -r a; do [[ $a = *=2 ]] && mark; done < PKGBUILD',
];

const recipes = fc
  .record({
    hasPkgver: fc.boolean(),
    isInFunction: fc.boolean(),
    lines: fc.array(fc.oneof(fc.constantFrom(...HARMLESS), fc.constantFrom(...DORMANT)), {
      minLength: 1,
      maxLength: 2,
    }),
  })
  .map(({ hasPkgver, isInFunction, lines }) =>
    [
      '# a comment\npkgname=tool\npkgver=1.1\npkgrel=1\n_ver=1',
      'source=("https://example.org/$pkgver")\nsha256sums=(\'aa\')',
      hasPkgver ? 'pkgver() { echo 9; }' : '',
      isInFunction ? `build() {\n${lines.join('\n')}\n}\n` : `${lines.join('\n')}\nbuild() { make; }\n`,
    ].join('\n'),
  );

// Nothing here redirects output or makes a path, so a script stays in its folder whatever the edit.
const fragments = fc.constantFrom(
  ...[
    'mark',
    '$(mark)',
    '`mark`',
    ';mark',
    ' mark',
    '\nmark',
    ' # a',
    '\t#a ;mark',
    '#',
    '# $(mark)',
    '\n# a\n',
  ],
  ...[' ', '\t', '\n', '\r', '\\', '\\\n', '"', "'", "''", '(', ')', ';', '$', '2', '\nEOF\n', '\npkgver=1'],
);
const insertion = fc.array(fragments, { minLength: 1, maxLength: 2 }).map((parts) => parts.join(''));
const edits = fc.oneof(
  fc.constant((text) => text.replace('_ver=1', '_ver=2').replace('pkgver=1.1', 'pkgver=1.2')),
  fc
    .tuple(fc.constantFrom('pkgver=1.1', 'pkgrel=1', '_ver=1', "('aa", '# text', '# a comment'), insertion)
    .map(
      ([place, added]) =>
        (text) =>
          text.replace(place, () => place + added),
    ),
  fc.tuple(fc.nat(), insertion).map(([line, added]) => (text) => {
    const lines = text.split('\n');
    return lines.with(line % lines.length, lines[line % lines.length] + added).join('\n');
  }),
  fc
    .tuple(fc.nat(), fc.nat(2), fc.option(insertion, { nil: '' }))
    .map(([position, removed, added]) => (text) => {
      const at = position % text.length;
      return text.slice(0, at) + added + text.slice(at + removed);
    }),
);
const changes = fc
  .tuple(recipes, fc.array(edits, { minLength: 1, maxLength: 2 }))
  .map(([before, steps]) => [before, steps.reduce((text, edit) => edit(text), before)]);

test('no edit that passes alone makes bash run anything new', () => {
  const folder = temporaryFolder();
  const numRuns = Number(process.env.TEST_RUNS ?? 2000);
  let passed = 0;
  fc.assert(
    fc.property(fc.noBias(changes), ([before, after]) => {
      if (before === after || classify(before, after).reasons.length > 0) return;
      passed++;
      const known = commandsRun(folder, before);
      expect(commandsRun(folder, after).filter((command) => !known.includes(command))).toEqual([]);
    }),
    { numRuns },
  );
  expect(passed).toBeGreaterThan(numRuns / 20);
});

test.each(DORMANT)('%j does wake on an update, which therefore waits', (line) => {
  const folder = temporaryFolder();
  const [before, after] = [1, 2].map(
    (n) => `pkgname=tool\npkgver=1.${n}\n_ver=${n}\nbuild() {\n${line}\n}\n`,
  );
  const known = commandsRun(folder, before);
  expect(commandsRun(folder, after).filter((command) => !known.includes(command))).not.toEqual([]);
  expect(classify(before, after).reasons).not.toEqual([]);
});

test('a word that is said to be known has the value that bash gives it', () => {
  const pattern = fc.string({
    unit: fc.constantFrom('.', '*', '?', '1', 'a', '_', '\\.', '[0-9]', '[._]'),
    maxLength: 3,
  });
  const operation = fc.oneof(
    fc.tuple(fc.constantFrom('#', '##', '%', '%%', '/', '//'), pattern).map((parts) => parts.join('')),
    fc.tuple(fc.constantFrom('/', '//', '/#', '/%'), pattern).map((parts) => `${parts.join('')}/-`),
    fc.constantFrom('', '^', '^^', ',,', ':1', '::2', ':1:2', ': -2', ':0:-1', ':-b', ':+b'),
  );
  const value = fc.string({ unit: fc.constantFrom(...'1.a_B'), minLength: 2, maxLength: 6 });
  const word = fc
    .tuple(fc.constantFrom('x@', '"x@"', "'y'@{,.sig}", '{x@,"b"}.c'), operation)
    .map(([form, text]) => form.replace('@', () => `\${v${text}}`));
  const scripts = fc.sample(fc.tuple(value, word), 1000).map(([v, w]) => `v=${v}; a=(${w})`);
  const input = scripts.map((script) => `${script}; echo "\${a[*]}"`).join('\n');
  const actual = spawnSync('/bin/bash', ['--norc', '-f'], { input, env: {}, encoding: 'utf8' }).stdout.split(
    '\n',
  );
  const known = scripts
    .map((script, index) => ({
      script,
      ours: readVariables(readPkgbuild([file('PKGBUILD', script)]))
        .globals.get('a')
        .join(' '),
      bash: actual[index],
    }))
    .filter(({ ours }) => isKnown(ours));
  expect(known.filter(({ ours, bash }) => ours !== bash)).toEqual([]);
  expect(known.length).toBeGreaterThan(800);
});
