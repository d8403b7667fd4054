import {
  familyOf,
  isInSearchPath,
  librariesNeededBy,
  libraryAt,
  libraryPathsIn,
} from '../../shared/pacman/libraries.js';

/** A library that a package can't run without. */
export interface LibraryDependency {
  library: string;
  provider: string;
  /** The farm's repo that the provider came from, or empty for the distribution. */
  repo: string;
  /** The provider had dropped it already when the package was scanned. */
  gone?: true;
}

/** Do not reword this sentence: the state file stores it to remember which rebuilds were tried. */
export const describeLoss = ({ provider, library }: LibraryDependency): string =>
  `${provider} no longer ships ${library}`;

/** Picks the lines of a file listing that matter here. For `grep -E`, in the builder's steps. */
export const LIBRARY_PATTERN = [
  '\\.so(\\.[^/]+)?$',
  'usr/lib/(python3\\.[0-9]+|perl5/5\\.[0-9]+|ruby/(gems/)?[0-9.]+)/$',
  'usr/bin/(python3(\\.[0-9]+)?|perl|ruby)$',
].join('|');

interface Shipped {
  library: string;
  provider: string;
  /** The library is in the linker's search path, and is not a program's private copy. */
  shared: boolean;
}

/**
 * Reads the library dependencies from the output of `libraries.sh`. `installed` lists the farm's packages in the
 * container. `adopted` packages were built elsewhere, and may link a library that is already gone. Its provider
 * is then the package that ships another version of it.
 */
export function readLibraryDependencies(
  report: string,
  installed: Map<string, string>,
  adopted: boolean,
): LibraryDependency[] {
  const fields = (kind: string): string[] =>
    report
      .split('\n')
      .filter((line) => line.startsWith(`${kind} `))
      .map((line) => line.slice(kind.length + 1));
  // A later entry of a map replaces an earlier one, so sort the shared libraries last.
  const shipped = readShipped(fields('installed'))
    .reverse()
    .sort((a, b) => Number(a.shared) - Number(b.shared));
  const byName = new Map(shipped.map((offer) => [offer.library, offer]));
  const byFamily = new Map(
    shipped.filter(({ shared }) => shared && adopted).map((offer) => [familyOf(offer.library), offer]),
  );
  return librariesNeededBy(fields('own'), fields('needs')).flatMap((library) => {
    const match = byName.get(library) ?? byFamily.get(familyOf(library));
    if (!match) return [];
    const found: LibraryDependency = {
      library,
      provider: match.provider,
      repo: installed.get(match.provider) ?? '',
    };
    return [match.library === library ? found : { ...found, gone: true }];
  });
}

function readShipped(lines: string[]): Shipped[] {
  return [...pathsByPackage(lines)].flatMap(([provider, paths]) =>
    libraryPathsIn(paths).map((path) => ({
      library: libraryAt(path) ?? '',
      provider,
      shared: isInSearchPath(path) && !path.includes('/lib32/'),
    })),
  );
}

/** Reads lines of `pacman -Ql`. */
function pathsByPackage(lines: string[]): Map<string, string[]> {
  const packages = new Map<string, string[]>();
  for (const line of lines) {
    const [, name, path] = /^([\w@+][\w@.+-]{0,255}) (.{1,1024})$/.exec(line) ?? [];
    if (name && path)
      packages
        .set(name, packages.get(name) ?? [])
        .get(name)
        ?.push(path);
  }
  return packages;
}

/** Reads lines of `pacman -Ql` into the names of each package's libraries. */
export const librariesByPackage = (listing: string): [provider: string, libraries: string[]][] =>
  [...pathsByPackage(listing.split('\n'))].map(([provider, paths]) => [
    provider,
    [...new Set(libraryPathsIn(paths).flatMap((path) => libraryAt(path) ?? []))],
  ]);
