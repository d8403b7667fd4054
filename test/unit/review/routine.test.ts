import { expect, test } from 'vitest';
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

const PASSES = { reasons: [], newCommits: [], newNames: [] };
const SUM = `«${SUM_A}→${SUM_B}»`;
const COMMIT = `«${COMMIT_A}→${COMMIT_B}»`;
const HEAD = 'pkgname=tool-bin\npkgver=«1.2.3→1.3.0»\npkgrel=«2→1»\nurl="https://github.com/owner/tool"\n';
const SOURCE = 'source=("https://example.org/tool-$pkgver.tar.gz")\n';

test.each([
  'pkgver=«1.0→1.1»',
  "pkgver='«1.0→1.1»'",
  'pkgver="«1.0→1.1»"',
  "pkgver=«1.0→'1.1'»",
  'pkgver=«1.0→1.1» # «old→new» note',
  '  pkgver=«1.0→1.1»; pkgrel=«3→1.1»',
  'pkgver=«1.0_rc1→1.0+dfsg»',
  'pkgver=«r10.abc1234→r11.def5678»',
  'pkgver=«2025.12.31→20260101»',
  '_pkgver=«1.0-beta.1→1.0-beta.2»\npkgver=${_pkgver//-/_}',
  '_major=«1→2»\n_minor=«9→0»\npkgver=$_major.$_minor',
  '_tag="«v1.0→v1.1»"\npkgver="${_tag#v}"',
  ': ${_pkgver:=«1.0→1.1»}\npkgver=$_pkgver',
  ': "${_pkgver:=«1.0→1.1»}"\npkgver=$_pkgver',
  'readonly _ver=«1.0→1.1»\npkgver=$_ver',
  '«→# Contributor: nobody\n\n»pkgver=«1.0→1.1»',
])('a version written as %j passes', (lines) => {
  expect(classifyMarked(`pkgname=tool\n${lines}\n${SOURCE}sha256sums=(${SUM})\n`)).toEqual(PASSES);
});

test.each([
  `sha256sums=(${SUM} ${SUM_C})`,
  `b2sums=("${SUM}" "${SUM_C}")`,
  `md5sums=('${SUM}'\n         'SKIP')`,
  `sha512sums=(\n\t'${SUM}' # the archive\n\t'${SUM_C}'\n)`,
  `sha256sums=('${SUM}' \\\n  '${SUM_C}')`,
  `sha256sums=(«\n  "${SUM_A}"\n  "${SUM_C}"\n→'${SUM_B}'\n            '${SUM_C}'»)`,
  `sha256sums=(«${SUM_A.toUpperCase()}→${SUM_B}» SKIP)`,
  `sha256sums=(${SUM})\nsha256sums+=(SKIP)`,
  `sha1sums=(${SUM} SKIP)\nb2sums=(${SUM} SKIP)`,
  `_sha256=${SUM}\nsha256sums=("$_sha256" SKIP)`,
])('checksums written as %j pass', (lines) => {
  const source = 'source=(https://example.org/tool-$pkgver.tar.gz tool.desktop)';
  expect(classifyMarked(`${HEAD}${source}\n${lines}\n`)).toEqual(PASSES);
});

test.each([
  '"$pkgname-$pkgver.tar.gz::$url/archive/refs/tags/v$pkgver.tar.gz"',
  '"${pkgname}-${pkgver}.zip"::"${url}/releases/download/v${pkgver}/${pkgname%-bin}-$CARCH.zip"',
  'https://raw.githubusercontent.com/owner/tool/$pkgver/LICENSE',
  '"git+$url.git#tag=v$pkgver"',
  '"tool::git+https://example.org/tool.git?signed#tag=${pkgver//./_}"',
  'https://example.org/${pkgver%.*}/${pkgname^}-${pkgver//\\./}.tar.xz',
  'https://example.org/v${pkgver%%.*}/${pkgver:0:3}/tool-${pkgver/_/-}.tar.xz',
  'https://gitlab.example.org/group/sub/tool/-/archive/$pkgver/tool-$pkgver.tar.gz',
  'https://downloads.sourceforge.net/project/tool/$pkgver/tool-$pkgver.tar.gz',
  'https://files.pythonhosted.org/packages/source/${pkgname::1}/$pkgname/$pkgname-$pkgver.tar.gz',
  '"https://example.org/get?version=$pkgver&os=linux"',
])('the source %s passes', (source) => {
  expect(classifyMarked(`${HEAD}source=(${source})\nsha256sums=(${SUM})\n`)).toEqual(PASSES);
});

test.each([
  `source=("https://example.org/tool-$pkgver.tar.gz"{,.asc})\nsha256sums=(${SUM} SKIP)`,
  `source=(https://example.org/{tool-$pkgver,"doc-\${pkgver}"}.zip)\nsha256sums=(${SUM} ${SUM})`,
  `source_x86_64=($url/releases/download/$pkgver/a)\nsource_aarch64=($url/releases/download/$pkgver/b)
sha256sums_x86_64=(${SUM})\nsha256sums_aarch64=(${SUM})`,
  `case $CARCH in x86_64) _arch=x64 ;; *) _arch=arm64 ;; esac
source=(https://example.org/tool-$pkgver-$_arch.zip)\nsha256sums=(${SUM})`,
  `if [[ $CARCH = x86_64 ]]; then\n  source=(https://example.org/$pkgver/a)\n  md5sums=(${SUM})
else\n  source=(https://example.org/$pkgver/b)\n  md5sums=(${SUM})\nfi`,
  `_commit=${COMMIT}\nsource=(https://example.org/stable/$_commit/tool.deb)\nsha256sums=(${SUM})`,
  'provides=("${pkgname%-bin}=$pkgver")\ndepends=("tool-data>=$pkgver")\ninstall=$pkgname.install',
  'package_tool() {\n  depends+=("libtool=$pkgver-$pkgrel")\n}',
  'source=(git+$url.git)\nsha256sums=(SKIP)\npkgver() {\n  git describe | sed "s/-/./g"\n}',
  '_file=Tool-$pkgver.AppImage\nsource=($url/releases/download/v$pkgver/$_file)\nprepare() { "./$_file" -x; }',
  'arch=(x86_64)\nsource_x86_64=($url/releases/download/$pkgver/T-$pkgver-x86_64)\nprepare() { ./T-$pkgver-$CARCH; }',
  'arch=(x86_64)\nsource=($url/releases/download/$pkgver/T-$pkgver-$CARCH)\nprepare() { ./T-$pkgver-$CARCH; }',
])('the layout %j passes', (lines) => {
  expect(classifyMarked(`${HEAD}${lines}\n`)).toEqual(PASSES);
});

test.each([
  'cd "$srcdir/$pkgname-$pkgver" || exit 1',
  'cd $pkgname-$pkgver && make',
  'cmake -B build -S "$pkgname-$pkgver" -DVERSION=$pkgver',
  'go build -ldflags "-X main.version=$pkgver"',
  'export SETUPTOOLS_SCM_PRETEND_VERSION=$pkgver',
  'python -m installer "dist/tool-$pkgver-py3-none-any.whl"',
  '"$srcdir/$pkgname-$pkgver/configure" --prefix=/usr',
  '../$pkgname-$pkgver/configure',
  'sh "$pkgname-$pkgver.tar.gz" --extract-only',
  'sed -i "s/@VERSION@/$pkgver/" Makefile',
  'for f in "$pkgname-$pkgver"/doc/*; do install "$f" "$pkgdir"; done',
  'find "$pkgname-$pkgver" -type f -exec chmod 644 {} +',
  'if [[ $CARCH != x86_64 ]]; then make; fi',
  'if [ ! -x "${srcdir}/$pkgname-$pkgver.tar.gz" ]; then chmod +x "$pkgname-$pkgver.tar.gz"; fi',
  '[[ -f $pkgname-$pkgver.tar.gz ]] && make',
  'source /usr/share/nvm/init-nvm.sh || [[ $? != 1 ]]',
  'cat > launcher <<EOF\n#!/bin/sh\nexec /opt/tool-$pkgver/run "\\$@"\nEOF',
])('an update passes when build() has %j', (lines) => {
  expect(classify(building(lines), bump(building(lines)))).toEqual(PASSES);
});

test('.SRCINFO may change, come and go', () => {
  const [none, old, next] = [[], [file('.SRCINFO', 'a')], [file('.SRCINFO', 'b')]].map((others) => [
    file('PKGBUILD', PKGBUILD),
    ...others,
  ]);
  for (const [before, after] of [
    [old, next],
    [none, next],
    [old, none],
  ])
    expect(classifyChange(before, after)).toEqual(PASSES);
});

test.each([
  ['git+$url.git#commit=$_commit', 'https://github.com/owner/tool.git'],
  ['git+$url#tag=$_commit?signed', 'https://github.com/owner/tool'],
  ['$url/archive/$_commit.tar.gz', 'https://github.com/owner/tool'],
  ['https://raw.githubusercontent.com/owner/tool/$_commit/a', 'https://github.com/owner/tool'],
  ['https://example.org/a/b/c/-/archive/$_commit/c-$_commit.zip', 'https://example.org/a/b/c.git'],
  ['https://git.example.org/tool.git/snapshot/tool-$_commit.tar.gz', 'https://git.example.org/tool.git'],
  // Here the hash is in no source, but a build tool may fetch it.
  ['$url/archive/v$pkgver.tar.gz', 'https://github.com/owner/tool'],
])('the new commit of %s is left to the caller to check', (source, url) => {
  const result = classifyMarked(`${HEAD}_commit=${COMMIT}\nsource=("${source}")\nsha256sums=(${SUM})\n`);
  expect(result).toEqual({ ...PASSES, newCommits: [{ url, commit: COMMIT_B }] });
});

test('so is a version that Git could read as a short hash', () => {
  const text = 'pkgver=«1.0→1234567»\nsource=(https://github.com/owner/tool/archive/$pkgver.zip)\n';
  expect(classifyMarked(text).newCommits).toEqual([
    { url: 'https://github.com/owner/tool', commit: '1234567' },
  ]);
});
