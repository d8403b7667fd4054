// Recipes that the fake engine can build. Each is a real PKGBUILD, which makepkg builds to the same
// effect, with its description as JSON in a comment. The fake reads that comment, and runs no shell.

const MARK = '# Described as: ';
const RELATIONS = ['depends', 'makedepends', 'checkdepends', 'provides', 'conflicts'];
export const FUNCTIONS = ['prepare', 'build', 'check'];

/**
 * The files of a recipe. All of `description` is optional, and its texts may use `$pkgver` and `$pkgrel`.
 *
 * - `version`, `release`, `epoch`, and the PKGBUILD's lists `arch`, `depends`, `makedepends`,
 *   `checkdepends`, `provides`, `conflicts`, `source` and `source_ARCH`.
 * - `pkgver`: `{ commits: CLONE }` counts a Git source's commits, `{ file: 'CLONE/PATH' }` reads one of
 *   its files, `{ describe: CLONE }` goes by its tags, and `{ url }` downloads the version.
 * - `prepare`, `build`, `check`: lists of actions. See `ACTIONS`.
 * - What the package holds, besides `/usr/share/NAME.txt`: `files` by path; `noise`, a number of random
 *   bytes; `library`, a soname; `links`, such as `['answer']`, for a program that links to the installed
 *   libanswer; and `moduleFor`, a package in whose `/usr/lib/python3.N/` it puts a module.
 * - Dependencies that only package() sets: `runtime`, and `pins`, each at its installed version.
 * - `split`: packages by name, each with its own content, and any of `arch`, `depends`, `provides`
 *   and `conflicts`.
 */
export function fakeRecipe(name, description = {}) {
  return { PKGBUILD: writePkgbuild(completed(name, description)) };
}

export const completed = (name, description) => ({
  name,
  version: '1.0',
  release: 1,
  arch: ['x86_64'],
  ...description,
});

/** Lines to append to a PKGBUILD that replace some of its lists, such as `depends`. */
export const fakeAppendix = (parts) => `${MARK}${JSON.stringify(parts)}\n${shellLists(parts).join('\n')}\n`;

/** The description in a PKGBUILD, or undefined if `fakeRecipe` did not write it. */
export function descriptionIn(pkgbuild) {
  const lines = pkgbuild.split('\n').filter((text) => text.startsWith(MARK));
  return lines[0] && Object.assign(...lines.map((line) => JSON.parse(line.slice(MARK.length))));
}

/** The names of the lists that a description or one of its split packages sets. */
export const listsOf = (part) =>
  Object.keys(part).filter((key) => ['arch', ...RELATIONS].includes(key) || /^source(_|$)/.test(key));

/** What a function can do, as shell. fake-makepkg.ts has the same list. */
const ACTIONS = {
  print: (text) => `echo "${text}"`,
  /** Prints so many bytes. */
  flood: (bytes) => `head -c ${bytes} < <(yes chatter)`,
  fail: () => 'false',
  /** Fails unless a dependency has installed this path. */
  needFile: (path) => `test -f "${path}"`,
  /** Use a gate's `action`. */
  gate: (url) => waitAtGate(url),
  hang: () => 'sleep 1d',
  /** Holds so many bytes, for long enough that the engine sees them. */
  useMemory: (bytes) => `perl -e 'vec($held, ${bytes} - 1, 8) = 1; sleep 6'`,
  /** Needs `build_memory` on a real engine. */
  exhaustMemory: () => 'tail /dev/zero',
  fillDisk: () => 'echo data >/dev/full',
};

export const waitAtGate = (url) =>
  `echo at-the-gate; curl -sf "${url}?arrive" || until curl -sf "${url}?poll"; do sleep 0.2; done; echo past-the-gate`;

const VERSION_FINDERS = {
  commits: (clone) => `echo "r$(git -C ${clone} rev-list --count HEAD)"`,
  describe: (clone) => `git -C ${clone} describe --tags --long | sed 's/-\\([0-9]*\\)-g.*/.r\\1/'`,
  file: (path) => `cat ${path}`,
  url: (url) => `curl -sf ${url}`,
};

const CONTENTS = {
  files: (files) =>
    Object.entries(files).map(([path, text]) => `install -Dm644 <(echo "${text}") "$pkgdir/${path}"`),
  noise: (bytes) => [`head -c ${bytes} /dev/urandom >"$pkgdir/usr/share/$pkgname.noise"`],
  library: (soname) => [
    'install -d "$pkgdir/usr/lib"',
    `cc -shared -Wl,-soname,"${soname}" -o "$pkgdir/usr/lib/${soname}" -x c /dev/null`,
    `ln -s "${soname}" "$pkgdir/usr/lib/${linkerName(soname)}"`,
  ],
  links: (names) => [
    'install -d "$pkgdir/usr/bin"',
    `cc -o "$pkgdir/usr/bin/$pkgname" -x c - -Wl,--no-as-needed -l${names.join(' -l')} <<<'int main(void) {}'`,
  ],
  moduleFor: (python) => [
    `install -Dm644 /dev/null "$pkgdir$(pacman -Qlq ${python} | grep -x '/usr/lib/python3[.0-9]*/')site-packages/$pkgname.py"`,
  ],
};

/** The name under which the linker looks for a library. */
export const linkerName = (soname) => soname.replace(/\.so\..*/, '.so');

/** Calls the entry of `table` that the only key of `choice` names, with that key's value. */
export function choose(table, choice, ...rest) {
  const [[key, value]] = Object.entries(choice);
  if (!table[key]) throw new Error(`A fake recipe cannot ${key}. Use one of ${Object.keys(table)}.`);
  return table[key](value, ...rest);
}

const shellFunction = (name, lines) => `${name}() {\n${lines.map((line) => `  ${line}\n`).join('')}}`;
const shellLists = (part) =>
  listsOf(part).map((key) => `${key}=(${part[key].map((item) => `"${item}"`).join(' ')})`);
const shellContent = (part) => [
  'install -Dm644 <(echo "$pkgver") "$pkgdir/usr/share/$pkgname.txt"',
  ...(part.runtime ?? []).map((name) => `depends+=("${name}")`),
  ...(part.pins ?? []).map((name) => `depends+=("${name}=$(pacman -Q ${name} | cut -d' ' -f2)")`),
  ...Object.keys(CONTENTS).flatMap((key) => (part[key] ? CONTENTS[key](part[key]) : [])),
];

export function writePkgbuild(recipe) {
  const { name, version, release, epoch, split, pkgver } = recipe;
  const lines = [
    MARK + JSON.stringify(recipe),
    `pkgbase=${name}`,
    `pkgname=(${split ? Object.keys(split).join(' ') : name})`,
    `pkgver=${version}`,
    `pkgrel=${release}`,
    ...(epoch ? [`epoch=${epoch}`] : []),
    "options=('!debug' '!strip')",
    ...shellLists(recipe),
    ...listsOf(recipe)
      .filter((key) => key.startsWith('source'))
      .map((key) => `${key.replace('source', 'sha256sums')}=(${recipe[key].map(() => 'SKIP').join(' ')})`),
    ...(pkgver ? [shellFunction('pkgver', [choose(VERSION_FINDERS, pkgver)])] : []),
    ...FUNCTIONS.filter((key) => recipe[key]).map((key) =>
      shellFunction(key, [':', ...recipe[key].map((action) => choose(ACTIONS, action))]),
    ),
    ...(split
      ? Object.entries(split).map(([member, part]) =>
          shellFunction(`package_${member}`, [...shellLists(part), ...shellContent(part)]),
        )
      : [shellFunction('package', shellContent(recipe))]),
  ];
  return `${lines.join('\n')}\n`;
}

/** The description with `$pkgver` and `$pkgrel` filled in. */
export const expanded = (recipe) =>
  JSON.parse(
    JSON.stringify(recipe).replaceAll('$pkgver', recipe.version).replaceAll('$pkgrel', recipe.release),
  );

/** The part of a description that makes a recipe follow the Git repository at `url`, as r1, r2 and so on. */
export const followingCommits = (url) => ({
  source: [`upstream::git+${url}`],
  pkgver: { commits: 'upstream' },
});
