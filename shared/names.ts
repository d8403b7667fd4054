import { quote } from './util/text.js';

// Rules for names that end up in URLs, file names and pacman.conf. Each check returns what is wrong,
// as a sentence, or undefined.

export function repoProblem(name: string): string | undefined {
  if (name.toLowerCase() === 'api') return 'The repo name "api" is taken by the API. Choose another.';
  if (/^[A-Za-z0-9_][A-Za-z0-9@._+-]{0,127}$/.test(name)) return undefined;
  return `The repo name ${quote(name)} is not allowed. Use up to 128 letters, digits and @._+-, starting with a letter, a digit or _.`;
}

export function archProblem(name: string): string | undefined {
  if (/^[A-Za-z0-9_]{1,64}$/.test(name)) return undefined;
  return `The architecture ${quote(name)} is not allowed. Use letters, digits and _, as in x86_64.`;
}

/** makepkg's own rule for `pkgname`. */
export function packageNameProblem(name: string): string | undefined {
  if (/^[A-Za-z0-9@_+][A-Za-z0-9@._+-]*$/.test(name)) return undefined;
  return `The package name ${quote(name)} is not allowed. Use letters, digits and @._+-, with no - or . first.`;
}

export const IMAGE_REFERENCE = /^[a-zA-Z0-9][\w.:/@-]*$/;
