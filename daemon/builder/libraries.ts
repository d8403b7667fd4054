// A "library" is a soname, or an interpreter's versioned folder, named like `python3.13`.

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

const INTERPRETER_FOLDER =
  /(?:^|\/)usr\/lib\/(?:(python)(3\.\d+)|(perl)5\/(5\.\d+)|(ruby)\/(?:gems\/)?([\d.]+))\/$/;
const INTERPRETER_PROGRAM = /(?:^|\/)usr\/bin\/(python(?=3(?:\.\d+)?$)|perl$|ruby$)/;
const MOST_DEPENDENCIES = 1000;
/** Linux's limit on a file name. Longer names are skipped, so that a recipe can't make the scan slow. */
const LONGEST_NAME = 255;

/** The library that a path in a package is, if it is one. */
export function libraryAt(path: string): string | undefined {
  if (path.endsWith('/')) return INTERPRETER_FOLDER.exec(path)?.slice(1).join('');
  const name = path.slice(path.lastIndexOf('/') + 1);
  return name.length <= LONGEST_NAME && /.\.so(\..|$)/.test(name) ? name : undefined;
}

/** A library's name without its version. */
function familyOf(library: string): string {
  const [stem = '', ...rest] = library.split(/\.so(?:\.|$)/);
  let end = stem.length;
  while (end > 0 && '-.0123456789'.includes(stem.charAt(end - 1))) end--;
  return stem.slice(0, end) + (rest.length > 0 ? '.so' : '');
}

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
  const own = fields('own');
  const ownLibraries = new Set(own.map(libraryAt));
  const ownInterpreters = new Set(own.map((path) => INTERPRETER_PROGRAM.exec(path)?.[1]));
  const wanted = new Set([
    ...fields('needs').filter((soname) => soname.length <= LONGEST_NAME && !ownLibraries.has(soname)),
    ...own
      .filter((path) => INTERPRETER_FOLDER.test(path))
      .map((path) => libraryAt(path) ?? '')
      .filter((folder) => !ownInterpreters.has(familyOf(folder))),
  ]);

  // A later entry of a map replaces an earlier one, so sort the shared libraries last.
  const shipped = readShipped(fields('installed'))
    .reverse()
    .sort((a, b) => Number(a.shared) - Number(b.shared));
  const byName = new Map(shipped.map((offer) => [offer.library, offer]));
  const byFamily = new Map(
    shipped.filter(({ shared }) => shared && adopted).map((offer) => [familyOf(offer.library), offer]),
  );
  return [...wanted].slice(0, MOST_DEPENDENCIES).flatMap((library) => {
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

/** Each Python module, say, has the `python3.13` folder, but only the interpreter's package provides it. */
function readShipped(lines: string[]): Shipped[] {
  const files = lines.flatMap((line) => {
    const [, provider, path] = /^([\w@+][\w@.+-]{0,255}) (.{1,1024})$/.exec(line) ?? [];
    return provider && path ? [{ provider, path }] : [];
  });
  const interpreters = new Set(
    files.map(({ provider, path }) => `${provider} ${INTERPRETER_PROGRAM.exec(path)?.[1]}`),
  );
  return files.flatMap(({ provider, path }) => {
    const library = libraryAt(path);
    if (!library || (path.endsWith('/') && !interpreters.has(`${provider} ${familyOf(library)}`))) return [];
    return [{ library, provider, shared: path.endsWith('/') || /^\/usr\/lib\/[^/]+$/.test(path) }];
  });
}

/** Reads what `survey.sh` or `installed.sh` printed. */
export function librariesByPackage(listing: string): [string, string[]][] {
  const providers = new Map<string, string[]>();
  for (const [, provider = '', path = ''] of listing.matchAll(/^(\S+) (.+)$/gm)) {
    const libraries = providers.get(provider) ?? [];
    const library = libraryAt(path);
    if (library) libraries.push(library);
    providers.set(provider, libraries);
  }
  return [...providers];
}
