// A "library" is a soname, or an interpreter's versioned folder, named like `python3.13`.

const INTERPRETER_FOLDER =
  /(?:^|\/)usr\/lib\/(?:(python)(3\.\d+)|(perl)5\/(5\.\d+)|(ruby)\/(?:gems\/)?([\d.]+))\/$/;
const INTERPRETER_PROGRAM = /(?:^|\/)usr\/bin\/(python(?=3(?:\.\d+)?$)|perl$|ruby$)/;
const MOST_NEEDED = 1000;
/** Linux's limit on a file name. Longer names are skipped, so that a recipe can't make a scan slow. */
export const LONGEST_SONAME = 255;

/** The library that a path in a package is, if it is one. */
export function libraryAt(path: string): string | undefined {
  if (path.endsWith('/')) return INTERPRETER_FOLDER.exec(path)?.slice(1).join('');
  if (!path.includes('.so')) return undefined;
  const name = path.slice(path.lastIndexOf('/') + 1);
  return name.length <= LONGEST_SONAME && /.\.so(\..|$)/.test(name) ? name : undefined;
}

/** A library's name without its version. */
export function familyOf(library: string): string {
  const [stem = '', ...rest] = library.split(/\.so(?:\.|$)/);
  let end = stem.length;
  while (end > 0 && '-.0123456789'.includes(stem.charAt(end - 1))) end--;
  return stem.slice(0, end) + (rest.length > 0 ? '.so' : '');
}

/** Whether programs find the library at `path` by default. Any other is some program's private copy. */
export const isInSearchPath = (path: string): boolean =>
  path.endsWith('/') || /^\/?usr\/lib(32)?\/[^/]+$/.test(path);

/** The paths of a package's libraries. Each Python module has `python3.13`, but only Python itself ships it. */
export function libraryPathsIn(paths: string[]): string[] {
  const found = paths.filter((path) => libraryAt(path));
  if (!found.some((path) => path.endsWith('/'))) return found;
  const interpreters = new Set(paths.map((path) => INTERPRETER_PROGRAM.exec(path)?.[1]));
  return found.filter((path) => !path.endsWith('/') || interpreters.has(familyOf(libraryAt(path) ?? '')));
}

/** The libraries that a package with these `paths`, whose programs link against `sonames`, needs from others. */
export function librariesNeededBy(paths: string[], sonames: string[]): string[] {
  const own = new Set(libraryPathsIn(paths).map(libraryAt));
  const folders = paths.flatMap((path) => (path.endsWith('/') && libraryAt(path)) || []);
  return [...new Set([...sonames, ...folders])]
    .filter((library) => library.length <= LONGEST_SONAME && !own.has(library))
    .slice(0, MOST_NEEDED);
}
