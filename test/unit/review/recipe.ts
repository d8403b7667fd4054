import { classifyChange } from '../../../daemon/scheduler/review/classify/classify.js';

export const [SUM_A, SUM_B, SUM_C] = ['a', 'b', 'c'].map((digit) => `${digit}1`.repeat(32));
export const [COMMIT_A, COMMIT_B] = ['d', 'e'].map((digit) => `${digit}2`.repeat(20));

export const file = (path, content, mode = '100644') => ({ path, mode, content: Buffer.from(content) });

export const PKGBUILD = `# Maintainer: nobody
pkgname=tool
pkgver=1.0
pkgrel=1
arch=(x86_64)
url=https://github.com/owner/tool
source=("$pkgname-$pkgver.tar.gz::$url/archive/v$pkgver.tar.gz")
sha256sums=('${SUM_A}')

build() {
  cd "$pkgname-$pkgver"
  make
}
`;

/** A routine update: 1.0 becomes 1.1, with a new checksum and commit. */
export const bump = (text) =>
  text.replaceAll('1.0', '1.1').replaceAll(SUM_A, SUM_B).replaceAll(COMMIT_A, COMMIT_B);

export const classify = (before, after, others = []) =>
  classifyChange([file('PKGBUILD', before), ...others], [file('PKGBUILD', after), ...others]);

/** Expands each `«old→new»` in a text, and classifies the change from the one to the other. */
export const classifyMarked = (text, others = []) =>
  classify(text.replace(/«(.*?)→.*?»/gs, '$1'), text.replace(/«.*?→(.*?)»/gs, '$1'), others);

/** Puts lines in the place of `make`. */
export const building = (lines) => PKGBUILD.replace('  make\n', () => `  ${lines}\n`);
