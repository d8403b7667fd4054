import fc from 'fast-check';
import { expect, test } from 'vitest';
import { targetName } from '../../../shared/api/target-name.js';
import { branchProblem, pathProblem, urlProblem } from '../../../shared/api/target-rules.js';
import { UserError } from '../../../shared/errors.js';
import { parseRelation, satisfies } from '../../../shared/pacman/dependency.js';
import { raiseRelease } from '../../../shared/pacman/release.js';
import { parseSource } from '../../../shared/pacman/source.js';
import { parseSrcinfo } from '../../../shared/pacman/srcinfo.js';
import { compareVersions } from '../../../shared/pacman/version.js';

const name = fc.stringMatching(/^[a-z][a-z0-9+._-]{0,8}$/);
const pkgver = fc.stringMatching(/^[0-9a-z][0-9a-z._+]{0,8}$/);
const lines = (key, values) => values.map((value) => `\t${key} = ${value}\n`).join('');

test('a package inherits from its base unless it overrides, and gets only its own architecture', () => {
  const list = fc.uniqueArray(name, { maxLength: 3 });
  fc.assert(
    fc.property(
      name,
      pkgver,
      list,
      list,
      list,
      fc.option(list),
      (base, version, common, mine, other, override) => {
        const text = `noise\npkgbase = ${base}\n\tpkgver = ${version}\n\tpkgrel = 2\n\tepoch = 1\n\tarch = x86_64\n\tarch = aarch64
${lines('depends', common)}${lines('depends_x86_64', mine)}${lines('depends_aarch64', other)}
pkgname = ${base}\n${override ? lines('depends', override.length > 0 ? override : ['']) : ''}
pkgname = arm-only\n\tarch = aarch64\n`;
        expect(parseSrcinfo(text, 'x86_64')).toMatchObject({
          version: `1:${version}-2`,
          buildDepends: [...new Set([...common, ...mine])],
          packages: [{ name: base, any: false, depends: [...(override ?? common), ...mine] }],
        });
      },
    ),
  );
});

test('whatever a recipe prints, nothing that could pass for an option or a path comes out', () => {
  const value = fc.oneof(name, fc.string(), fc.constantFrom('--config=/x', '../x', '1', 'any'));
  const line = fc.tuple(
    fc.constantFrom('pkgname', '\tpkgver', '\tepoch', '\tdepends', '\tmakedepends', '\tvalidpgpkeys'),
    value,
  );
  fc.assert(
    fc.property(fc.array(line, { maxLength: 3 }), (extra) => {
      const text = `pkgbase = a\n${extra.map((pair) => `${pair.join(' = ')}\n`).join('')}\tpkgver = 1\n\tpkgrel = 1\n\tarch = any\npkgname = a\n`;
      let info;
      try {
        info = parseSrcinfo(text, 'x86_64');
      } catch (error) {
        return void expect(error).toBeInstanceOf(UserError);
      }
      for (const word of [...info.buildDepends, ...info.pgpKeys]) expect(word).toMatch(/^[^-\s]\S*$/);
      for (const word of [info.version, ...info.packages.map((declared) => declared.name)])
        expect(word).toMatch(/^[^-\s/][^\s/]*$/);
    }),
    { numRuns: 500 },
  );
});

test('a git source is read in every spelling', () => {
  const fragment = fc.option(fc.tuple(fc.constantFrom('branch', 'tag', 'commit'), name));
  fc.assert(
    fc.property(
      fc.option(name),
      fc.constantFrom('git+https', 'git', 'git+git'),
      fragment,
      fc.constantFrom('', 'before', 'after'),
      (given, scheme, pin, signed) => {
        const query = (place) => (signed === place ? '?signed' : '');
        const entry = `${given ? `${given}::` : ''}${scheme}://host/dir/project.git${query('before')}${pin ? `#${pin.join('=')}` : ''}${query('after')}`;
        expect(parseSource(entry)).toEqual({
          fileName: given ?? 'project',
          protocol: 'git',
          url: `${scheme.replace('git+', '')}://host/dir/project.git`,
          branch: pin?.[0] === 'branch' ? pin[1] : '',
          ref: pin?.[1] ?? '',
          pinned: pin !== null && pin[0] !== 'branch',
        });
      },
    ),
  );
});

test.each([
  ['fix.patch', { protocol: 'local', pinned: true }],
  ['https://host/a.git/archive/v1.tar.gz', { protocol: 'download', fileName: 'v1.tar.gz' }],
  ['hg+https://host/project', { protocol: 'hg', pinned: false }],
  ['trunk::svn+https://host/project#revision=7', { protocol: 'svn', pinned: true, fileName: 'trunk' }],
])('the source %s', (entry, expected) => {
  expect(parseSource(entry)).toMatchObject(expected);
});

test.each([
  ['a', true],
  ['a=1.5', true],
  ['a=1.5-1', false],
  ['a>1.5', false],
  ['a<1.10', true],
  ['a>=1:0', false],
  ['bare', true],
  ['bare>=0', false],
  ['versioned<=3', true],
])('a 1.5-2 meets %s: %s', (text, met) => {
  expect(
    satisfies({ name: 'a', version: '1.5-2', provides: ['bare', 'versioned=3'] }, parseRelation(text)),
  ).toBe(met);
});

test("a raised release is above the last one, and below the recipe's next", () => {
  fc.assert(
    fc.property(pkgver, fc.nat(50), fc.nat(15), (version, release, raises) => {
      let current = `${version}-${release}`;
      for (let round = 0; round <= raises; round++) {
        expect(compareVersions(raiseRelease(current), current)).toBeGreaterThan(0);
        current = raiseRelease(current);
      }
      expect(current).toBe(`${version}-${release}.${raises + 1}`);
      expect(compareVersions(current, `${version}-${release + 1}`)).toBeLessThan(0);
    }),
  );
});

test('only URLs that lead to a host are allowed', () => {
  for (const url of [
    'https://a.invalid/x.git',
    'git://a.invalid/x',
    'ssh://git@a.invalid:22/x',
    'git@a.invalid:me/x.git',
    'http://u:p@[::1]:80/x',
  ]) {
    expect(urlProblem('git', url)).toBeUndefined();
  }
  for (const url of [
    '',
    '/srv/x',
    'file:///x',
    'file:x',
    'ext::sh',
    'fd::3',
    '-u',
    'ssh://-oProxyCommand=x/y',
    'a:-x',
    'https://a.invalid/\nx',
    'https://',
  ]) {
    expect(urlProblem('git', url), url).toContain('is not allowed');
  }
  expect(urlProblem('url', 'git://a.invalid/x')).toContain('is not allowed');
  expect(urlProblem('git', 'ftp://me:secret@a.invalid/x')).not.toContain('secret');
});

test('branches and paths stay what they are', () => {
  expect(['', 'main', 'release/1.x', 'ü'].map(branchProblem).filter(Boolean)).toEqual([]);
  expect(['-x', 'a b', 'a..b', 'a*', 'a:b', 'a/'].filter((branch) => !branchProblem(branch))).toEqual([]);
  expect(['', 'pkgs/a b', './a/', '-x'].map(pathProblem).filter(Boolean)).toEqual([]);
  expect(['/etc', '../x', 'a/../../x', '.git/hooks', 'a\nb'].filter((path) => !pathProblem(path))).toEqual(
    [],
  );
});

test.each([
  ['https://me:secret@host/yay.git', '', 'yay'],
  ['https://me:secret@host', '', 'host'],
  ['git@host:all.git', 'pkgs/tool/', 'tool'],
  ['https://host/cgit/aur.git/plain/PKGBUILD?h=paru', '', 'paru'],
])('%s with path %j is called %s', (url, path, expected) => {
  expect(targetName({ url, path })).toBe(expected);
});
