import type { RecipeFiles } from '../../../shared/review/recipe-files.js';
import type { AurIndex } from '../aur/aur-index.js';
import { type AurListing, listingOf } from '../aur/aur-state.js';
import { shown } from './classify/findings.js';
import { because, type Judgement } from './judge.js';

const MOST_NAMES = 20;

/** What the AUR says of a package base: its listing, that it is `absent`, or nothing, since it is `down`. */
export type AurAnswer = AurListing | 'absent' | 'down';

/** The RPC finds a base only by one of its packages, which the AUR itself takes from .SRCINFO. */
export async function askAur(aur: AurIndex, base: string, files: RecipeFiles): Promise<AurAnswer> {
  const srcinfo = files.find(({ path }) => path === '.SRCINFO')?.content.toString() ?? '';
  const declared = [...srcinfo.matchAll(/^pkgname = ([\w@.+-]{1,255})$/gm)].map(([, name = '']) => name);
  const found = await aur.lookUp([base, ...declared.slice(0, MOST_NAMES)]);
  if (!found) return 'down';
  const own = found.find(({ PackageBase }) => PackageBase === base);
  return own ? listingOf(own) : 'absent';
}

/** Everyone who may push, sorted. */
export const maintainersIn = (answer: AurAnswer | undefined): string[] | null =>
  typeof answer === 'object' ? [answer.maintainer, ...answer.coMaintainers].filter(Boolean).sort() : null;

/** Compares the AUR's maintainers with those of the approved recipe. Git's authors can be forged, and play no part. */
export function judgeMaintainers(before: string[] | null, answer: AurAnswer): Judgement {
  if (answer === 'down') {
    const reason = 'The AUR gave no answer, so its maintainers are checked again next time.';
    return { reasons: [reason], provisional: true };
  }
  if (answer === 'absent')
    return because('The AUR no longer lists the package, though its recipe can be read.');
  const now = maintainersIn(answer) ?? [];
  const list = (names: string[]): string => names.map(shown).join(', ') || 'nobody';
  if (!before) return because(`The AUR's maintainers are ${list(now)}, and the earlier ones are not known.`);
  if (before.join() === now.join()) return because();
  const what = now.some((name) => !before.includes(name)) ? 'has a new maintainer' : 'has lost a maintainer';
  return because(`The package ${what} on the AUR: it was kept by ${list(before)}, and now by ${list(now)}.`);
}
