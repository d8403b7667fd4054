import type { RecipeFiles } from '../../../../shared/review/recipe-files.js';
import { Unreadable } from './parse.js';
import { readPkgbuild, unlessUnreadable } from './pkgbuild.js';
import { readVariables } from './variables.js';

export interface LiteralVersion {
  /** It is `0` if the recipe sets none. */
  epoch: string;
  pkgver: string;
  pkgrel: string;
  /** If so, the built version may differ from this one. */
  hasPkgverFunction: boolean;
}

/** The version that the PKGBUILD's text gives, or undefined if only running it would tell. */
export function literalVersion(files: RecipeFiles): LiteralVersion | undefined {
  const result = unlessUnreadable(() => {
    const pkgbuild = readPkgbuild(files);
    const { globals } = readVariables(pkgbuild);
    const [epoch = '?', pkgver = '', pkgrel = ''] = ['epoch', 'pkgver', 'pkgrel'].map((name) =>
      globals.has(name) ? globals.get(name)?.[0] : '',
    );
    if (!/^\d*$/.test(epoch) || !/^[\w.+~]+$/.test(pkgver) || !/^\d+(\.\d+)?$/.test(pkgrel)) return undefined;
    return { epoch: epoch || '0', pkgver, pkgrel, hasPkgverFunction: pkgbuild.functions.has('pkgver') };
  });
  return result instanceof Unreadable ? undefined : result;
}
