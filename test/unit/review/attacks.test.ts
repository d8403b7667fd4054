import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { classifyChange } from '../../../daemon/scheduler/review/classify/classify.js';
import {
  building,
  bump,
  COMMIT_A,
  COMMIT_B,
  classify,
  classifyMarked,
  file,
  PKGBUILD,
  SUM_A,
  SUM_B,
  SUM_C,
} from './recipe.js';

const approved = [file('PKGBUILD', PKGBUILD)];
const reasonsOf = ({ reasons }) => reasons.join('\n');

describe('every file is compared', () => {
  test.each([
    [file('tool.install', 'post_install() { :; }'), /install script "tool.install" is new/],
    [file('.tool.install', ''), /install script ".tool.install" is new/],
    [file('hooks/tool.hook', '[Trigger]'), /hook "hooks\/tool.hook" is new/],
    [file('helper', '\x7fELF\0'), /binary file "helper" is new/],
    [file('fix.patch', 'text'), /file "fix.patch" is new/],
    [file('link', '/etc/passwd', '120000'), /symbolic link to "\/etc\/passwd"/],
    [file('.SRCINFO', 'PKGBUILD', '120000'), /symbolic link/],
    [file('.SRCINFO', '\0'), /binary/],
    [file('sub/.SRCINFO', ''), /is new/],
    [file('vendor', COMMIT_A, '160000'), /submodule/],
    [file('PKGBUILD', PKGBUILD), /not one regular file/],
  ])('an added $path waits', (added, reason) => {
    expect(reasonsOf(classifyChange(approved, [...approved, added]))).toMatch(reason);
  });

  test('a new mode, a removed file and a changed install script of any name wait', () => {
    const text = `${PKGBUILD}install=$pkgname.sh\n`;
    const before = [file('PKGBUILD', text), file('tool.sh', 'a'), file('old', '')];
    expect(classifyChange(before, [file('PKGBUILD', text, '100755'), file('tool.sh', 'b')]).reasons).toEqual([
      'The install script "tool.sh" is changed, and pacman runs it as root on every client.',
      'The mode of "PKGBUILD" changes from 100644 to 100755.',
      '"old" is removed.',
    ]);
  });
});

test('the gravest reason comes first, and new names are listed', () => {
  const text = `${building('npm install other')}source+=(https://other.example/a)\nsha256sums+=(${SUM_C})
replaces=(sudo)\nprovides=('doas=1')\ndepends=(npm)\npkgname=(tool extra)\n`;
  const result = classifyChange(approved, [file('PKGBUILD', text), file('a', '\0'), file('z.install', '')]);
  expect(result.reasons).toEqual(
    [
      /install script/,
      /binary/,
      /new host/,
      /replaces "sudo"/,
      /provides "doas"/,
      /"npm" is a new dep/,
      /line 12: "npm install other"/,
    ].map((reason) => expect.stringMatching(reason)),
  );
  expect(result.newNames).toEqual(['doas', 'extra', 'sudo']);
});

test.each([
  ['a second pkgver line', 'pkgver=1.0\n«→pkgver=1.0\n»'],
  ['a second pkgver line that turns into a command', 'pkgver=1.0\npkgver=«1.0→$(mark)»\n'],
  ['backticks', 'pkgver="«1.0→1.1`mark`»"\n'],
  ['a command after the value', 'pkgver=«1.0→1.1 mark»\n'],
  ['a command in a checksum', `md5sums=(«${SUM_A}→$(mark)»)\n`],
  ['a # that starts no comment', 'pkgver=«1.0→1.1#;mark»\n'],
  ['a comment in a here-document', 'cat <<EOF\n# «a→$(mark)»\nEOF\n'],
  ['a comment in a string', 'pkgdesc="a\n# «a→$(mark)»\n"\n'],
  ['a comment that ends a continued line', 'echo \\\n«→# a\n»mark\n'],
  ['a comment that makepkg cuts open', 'pkgver=1.0«→\t#a ;mark»\npkgver() { echo 2; }\n'],
  ['a helper that is no version', '_program=«make→mark»\n'],
  ['a switch', '_with_extras=«0→1»\n'],
  ['an epoch', 'epoch=«1→2»\n'],
  ['a key', `validpgpkeys=(«${COMMIT_A}→${COMMIT_B}»)\n`],
  ['a value in a function', 'build() {\n  _ver=«1.0→1.1»\n}\n'],
])('%s is a change of code', (_, text) => {
  expect(reasonsOf(classifyMarked(text))).toMatch(/changes in more than versions|code differs/);
});

test.each([
  ['[[ $pkgver = 1.1 ]] && mark', /a condition/],
  ['if grep -q "$pkgver" list; then mark; fi', /a condition/],
  ['case $pkgver in *1) mark ;; esac', /a condition/],
  ['cd "tool-$pkgver" || mark', /a condition/],
  ['grep -q $pkgver list; [ $? = 0 ] && mark', /a condition/],
  ['_is() { [ "$1" = 1.1 ]; }; _is $pkgver', /arguments of "\["/],
  ['a=$pkgver; b=${a#1.}; mark$b', /the command/],
  ['read -r a <<< "$pkgver"; $a', /the command/],
  ['./step-$pkgver.sh', /the command/],
  ['tool-$pkgver.tar.gz', /the command/],
  ['[ -f tool-$pkgver/hook ] && mark', /a condition/],
  ['[ -f tool-$pkgver.tar.gz -a $pkgver = 1.1 ] && mark', /a condition/],
  ['if [ -f tool-$pkgver.tar.gz ]; [[ $pkgver = 1.1 ]]; then mark; fi', /a condition/],
  ['sh -c "echo $pkgver"', /arguments of "sh"/],
  ['echo "$pkgver" | bash', /input/],
  ['echo $((pkgver))', /arithmetic/],
  ['git checkout "$pkgver"', /arguments of "git"/],
  ['curl "https://tool-$pkgver.example"', /arguments of "curl"/],
  ['install=tool-$pkgver.install', /may change "install"/],
  ['depends=("tool$pkgver")', /"tool1.1" is a new dependency/],
  ['eval "$_anything"', /cannot be traced.*eval/],
  ['echo "${!_name}"', /cannot be traced/],
  ['source common.sh', /cannot be traced.*common.sh/],
  ['tail -1 ../PKGBUILD | sh', /its own text/],
])('an update waits if the approved code has %j', (lines, reason) => {
  const text = building(lines).replace('1.0', '«1.0→1.1»');
  expect(reasonsOf(classifyMarked(text, [file('common.sh', '')]))).toMatch(reason);
});

test.each([
  ['https://tool$_ver.example/a', /new host/],
  ['https://example.org$_ver/a', /new host/],
  ['https://github.com/owner$_ver/tool/archive/a.zip', /another repository/],
  ['git+https://example.org/tool$_ver.git', /another repository/],
  ['https://downloads.sourceforge.net/tool$_ver/a', /another repository/],
  ['https://example.org/a/b$_ver/archive/c.zip', /another repository/],
  ['git+https://example.org/tool.git#branch=pull/$_ver/head', /pull request/],
  ['https://github.com/owner/tool/pull/$_ver.patch', /pull request/],
  ['https://github.com/user-attachments/files/$_ver/a.zip', /an upload/],
  ['https://example.org/$(echo $_ver)', /only running the recipe/],
  ['https://$_unset/$_ver', /only running the recipe/],
  ['fix-$_ver.patch', /"fix-2.patch" is a new source/],
])('the source %s must not move', (source, reason) => {
  expect(reasonsOf(classifyMarked(`_ver=«1→2»\nsource=("${source}")\nsha256sums=(SKIP)\n`))).toMatch(reason);
});

test.each([
  ['with no new version', PKGBUILD.replace(SUM_A, `«${SUM_A}→${SUM_B}»`), /source is the same/],
  ['to SKIP', PKGBUILD.replace('1.0', '«1.0→1.1»').replace(SUM_A, `«${SUM_A}→SKIP»`), /becomes SKIP/],
  [
    'for a download that is only renamed',
    `pkgver=«1→2»\nsource=($pkgver::https://example.org/a)\nb2sums=(«aa→bb»)`,
    /source is the same/,
  ],
  [
    'for the other source',
    `pkgver=«1→2»\nsource=(https://example.org/{$pkgver,a})\nb2sums=(aa «cc→bb»)`,
    /"https:\/\/example.org\/a" changes/,
  ],
  [
    'through a helper',
    `_sum=«${SUM_A}→SKIP»\nsource=(https://example.org/a)\nb2sums=($_sum)`,
    /becomes SKIP/,
  ],
  [
    'in one branch',
    `if a; then source=(a); b2sums=(«aa→bb»); else source=(b); b2sums=(cc); fi`,
    /"a" changes/,
  ],
  ['for an unknown source', 'source=($(list))\nb2sums=(aa «bb→cc»)', /only running the recipe/],
])('a checksum that changes %s waits', (_, text, reason) => {
  expect(reasonsOf(classifyMarked(text))).toMatch(reason);
});

test('a hash with no repository to check it in waits', () => {
  expect(reasonsOf(classifyMarked(`_commit=«${COMMIT_A}→${COMMIT_B}»\n`))).toMatch(/may be a commit/);
});

test('a change is judged against the approved files, so one that was not approved goes on waiting', () => {
  const hijacked = building('mark');
  expect(classify(hijacked, bump(hijacked)).reasons).toEqual([]);
  expect(reasonsOf(classify(PKGBUILD, bump(hijacked)))).toMatch(/line 12: "mark"/);
});

test.each([
  ['pkgdesc="open', /syntax error/],
  ['# a\x1b[2K\rb', /control character/],
  ['cat <<EOF\nno end', /here-document|syntax error/],
  [`a=${'$('.repeat(5000)}`, /syntax error|too/],
  [`a=xx\n${'a=$a$a\n'.repeat(60)}`, /too long/],
  [`a=(${'{a,b}'.repeat(60)})`, /too many/],
  [`a=${'a'.repeat(99)}\nb=\${a##${'*a'.repeat(30)}b}`, /too long/],
  ['#'.repeat(200_000), /larger than/],
])('what cannot be read waits (%#)', (text, reason) => {
  expect(reasonsOf(classify(PKGBUILD, text))).toMatch(new RegExp(`cannot be judged.*(${reason.source})`));
});

test('any text gets an answer that is safe to print', () => {
  const piece = fc.constantFrom(
    ...'$ { } ( ) " \' ` \\ \n # < = [ ] ; | a ,'.split(' '),
    ' ',
    'source=(',
    '\x1b',
    '\u202e',
  );
  fc.assert(
    fc.property(fc.string({ unit: piece }), fc.string({ unit: piece, minLength: 1 }), (text, path) => {
      const { reasons } = classifyChange(approved, [file('PKGBUILD', PKGBUILD + text), file(path, '')]);
      expect(reasons.join('')).toMatch(/^[ -~…]+$/);
    }),
    { numRuns: 500 },
  );
});
