import { UserError } from '../errors.js';
import { packageNameProblem } from '../names.js';
import { truncate } from '../util/text.js';

export interface DeclaredPackage {
  name: string;
  /** Built once for all architectures. */
  any: boolean;
  depends: string[];
  provides: string[];
}

/** What a recipe declares for one architecture. */
export interface Srcinfo {
  base: string;
  /** `[epoch:]pkgver-pkgrel` */
  version: string;
  archs: string[];
  /** The packages for this architecture. There are none if the recipe does not list it. */
  packages: DeclaredPackage[];
  /** What must be installed to build: the base's `depends` and `makedepends`. */
  buildDepends: string[];
  checkDepends: string[];
  /** `checksums` leaves out SKIP. */
  sources: { entry: string; checksums: string[] }[];
  pgpKeys: string[];
}

type Section = Map<string, string[]>;

const LONGEST_VALUE = 4096;
const CHECKSUM_KEYS = ['ck', 'md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'b2'].map(
  (name) => `${name}sums`,
);

/**
 * Parses the output of `makepkg --printsrcinfo`. The recipe controls that text, so values that end up in
 * commands and URLs are checked. Lines that are not `key = value` are the recipe's own output, and are
 * ignored. `ignoreArch` is makepkg's --ignorearch.
 */
export function parseSrcinfo(text: string, arch: string, ignoreArch = false): Srcinfo {
  const [base, ...packages] = splitSections(text);
  if (!base || packages.length === 0) throw new UserError('makepkg found no pkgname. Check the PKGBUILD.');

  const own = (key: string, section: Section = base): string[] =>
    (section.get(key) ?? base.get(key) ?? []).filter((value) => value !== '');
  const withArch = (key: string, section?: Section): string[] => [
    ...own(key, section),
    ...own(`${key}_${arch}`, section),
  ];
  const relations = (key: string, section?: Section): string[] => withArch(key, section).map(checkRelation);
  const suits = (section: Section): boolean =>
    ignoreArch || own('arch', section).some((name) => name === arch || name === 'any');

  const epoch = own('epoch')[0] ?? '0';
  const version = `${Number(epoch) === 0 ? '' : `${epoch}:`}${own('pkgver')[0] ?? ''}-${own('pkgrel')[0] ?? ''}`;
  if (!/^(\d+:)?[!-,.0-9;-~]+-\d+(\.\d+)?$/.test(version)) throw refuse('version', version);

  return {
    base: checkName(own('pkgbase')[0] ?? ''),
    version,
    archs: own('arch'),
    packages: (suits(base) ? packages.filter(suits) : []).map((section) => ({
      name: checkName(section.get('pkgname')?.[0] ?? ''),
      any: own('arch', section).includes('any'),
      depends: relations('depends', section),
      provides: relations('provides', section),
    })),
    buildDepends: [...new Set([...relations('depends'), ...relations('makedepends')])],
    checkDepends: relations('checkdepends'),
    sources: ['', `_${arch}`].flatMap((suffix) =>
      own(`source${suffix}`).map((entry, index) => ({
        entry,
        checksums: CHECKSUM_KEYS.map((key) => base.get(key + suffix)?.[index] ?? 'SKIP').filter(
          (sum) => sum !== 'SKIP',
        ),
      })),
    ),
    pgpKeys: own('validpgpkeys').filter((key) => /^[0-9A-F]{16,64}$/i.test(key)),
  };
}

function splitSections(text: string): Section[] {
  let sections: Section[] = [];
  for (const line of text.split('\n')) {
    const [, key, value = ''] = /^\t?(\w+) =(?: (.*))?$/.exec(line) ?? [];
    if (key === undefined) continue;
    if (value.length > LONGEST_VALUE) throw refuse(key, value);
    if (key === 'pkgbase') sections = [new Map()];
    if (key === 'pkgname' && sections.length > 0) sections.push(new Map());
    const section = sections.at(-1);
    const values = section?.get(key) ?? [];
    values.push(value);
    section?.set(key, values);
  }
  return sections;
}

function refuse(what: string, value: string): UserError {
  return new UserError(
    `The recipe declares the ${what} "${truncate(value, 80)}", which is not valid. Fix the PKGBUILD.`,
  );
}

function checkName(name: string): string {
  if (packageNameProblem(name)) throw refuse('package name', name);
  return name;
}

function checkRelation(relation: string): string {
  if (!/^[\w@+][!-~]{0,1023}$/.test(relation)) throw refuse('dependency or provision', relation);
  return relation;
}
