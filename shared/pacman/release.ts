import { compareVersions } from './version.js';

// A full version is `[epoch:]pkgver-pkgrel`, and a pkgrel is `N` or `N.N`.

export const releaseOf = (version: string): string => version.slice(version.lastIndexOf('-') + 1);

const withoutRelease = (version: string): string => version.replace(/-[^-]*$/, '');

/** Whether two versions are equal apart from their pkgrel. */
export function sameUpstream(a: string, b: string): boolean {
  return compareVersions(withoutRelease(a), withoutRelease(b)) === 0;
}

/** Whether two versions are equal apart from what `raiseRelease` adds. */
export function sameApartFromRebuilds(a: string, b: string): boolean {
  return sameUpstream(a, b) && releaseOf(a).split('.')[0] === releaseOf(b).split('.')[0];
}

/** `1` becomes `1.1`, and `1.1` becomes `1.2`, so the recipe's own next release, `2`, still wins. */
export function raiseRelease(version: string): string {
  const [, major = '1', minor = '0'] = /^(\d+)(?:\.(\d+))?/.exec(releaseOf(version)) ?? [];
  return `${withoutRelease(version)}-${major}.${BigInt(minor) + 1n}`;
}
