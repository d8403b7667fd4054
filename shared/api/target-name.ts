import type { Target } from './types.js';

/** A short name for logs and tables: the last part of the path, or else of the URL. */
export function targetName(target: Pick<Target, 'url' | 'path'>): string {
  const address = target.url.replace(/^\w+:\/\/([^/]*@)?/, '');
  // The AUR's links to a lone PKGBUILD name the package in `h`.
  const named = /[?&]h=([^&#]+)/.exec(address)?.[1];
  const parts = `${named ?? address.replace(/[?#].*/, '')}/${target.path}`.split(/[/:]/);
  const name = parts.findLast((part) => !['', '.', '.git', 'PKGBUILD'].includes(part)) ?? 'target';
  return name.replace(/\.git$/, '');
}

/** Where a target may be named, a word of digits alone is an id. */
export const isTargetId = (word: string): boolean => /^\d{1,15}$/.test(word);
