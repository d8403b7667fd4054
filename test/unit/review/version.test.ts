import { expect, test } from 'vitest';
import { literalVersion } from '../../../daemon/scheduler/review/classify/version.js';
import { file } from './recipe.js';

const versionOf = (text) => literalVersion([file('PKGBUILD', text)]);

test.each([
  ['pkgver=1.0\npkgrel=2', {}],
  ['epoch="3"\npkgver=\'1.0\'\npkgrel=2 # a note', { epoch: '3' }],
  ['epoch=\npkgver=0.9\npkgver=1.0\npkgrel=2', {}],
  ['_tag=v1-0\n_ver=${_tag#v}\npkgver=${_ver/-/.}\npkgrel=2', {}],
  ['pkgver=1.0\npkgrel=2\npkgver() { echo 5; }', { hasPkgverFunction: true }],
  ['pkgver=1.0\npkgrel=2\nif true; then\n  function pkgver { echo 5; }\nfi', { hasPkgverFunction: true }],
])('the version of %j is read', (text, differences) => {
  expect(versionOf(text)).toEqual({
    epoch: '0',
    pkgver: '1.0',
    pkgrel: '2',
    hasPkgverFunction: false,
    ...differences,
  });
});

test.each([
  'pkgrel=1',
  'pkgver=$(date +%Y)\npkgrel=1',
  'pkgver=1\npkgrel=1\n[[ $CARCH = i686 ]] && epoch=1',
  'pkgver=1\npkgrel=1\n_set() { pkgver=2; }\n_set',
  'pkgver="1\npkgrel=1',
])('%j has no literal version', (text) => {
  expect(versionOf(text)).toBeUndefined();
});
