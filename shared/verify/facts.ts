import type { Provider } from '../pacman/dependency.js';
import { librariesNeededBy, libraryPathsIn } from '../pacman/libraries.js';

export interface Relations {
  depends: string[];
  provides: string[];
  conflicts: string[];
  replaces: string[];
}

/** What verification knows of a package file. The server stores it as JSON, so the keys can't be renamed. */
export interface PackageFacts extends Relations {
  base: string;
  /** The paths of the libraries that it ships. Absent if its repository has no file lists. */
  libraries?: string[];
  /** The libraries that it can't run without. Absent if its programs have not been read. */
  needs?: string[];
  /** Which package is known to have supplied each of `needs`, as in the container that built it. */
  linked?: [library: string, provider: string][];
}

/** A package in a repo of the farm or of the distribution. */
export interface Package extends Provider, PackageFacts {
  repo: string;
}

/** `sonames` is what the package's programs link against, if they were read. */
export function factsOf(
  { base, depends, provides, conflicts, replaces }: Relations & { base: string },
  paths: string[] | undefined,
  sonames?: string[],
): PackageFacts {
  const libraries = paths && libraryPathsIn(paths);
  const needs = paths && sonames && librariesNeededBy(paths, sonames);
  return { base, depends, provides, conflicts, replaces, libraries, needs };
}
