import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { request } from 'undici';
import { parseRelation, satisfies } from '../../shared/pacman/dependency.js';
import { parseSource } from '../../shared/pacman/source.js';
import { whenAborted } from '../../shared/util/abort.js';
import { archiveOf, FunctionFailed, fileNameOf, fullVersion, packagesOf } from './fake-packages.js';
import { choose, expanded, listsOf, writePkgbuild } from './fake-recipe.js';
import { lines, readRecipe, recipePath, StepFailed } from './fake-shell.js';
import { gateAt } from './gate.js';
import { must, run, scratchFolder } from './process.js';

// The steps that are makepkg's work. Git sources are really cloned; the source cache is not played.

const EXIT_FUNCTION_FAILED = 4;
const EXIT_MISSING_DEPENDENCIES = 8;
const CHUNK_BYTES = 32 * 1024;
/** Keeps the user's own Git settings and proxies out. */
const GIT = { env: { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' } };

export function describe(shell) {
  const recipe = expanded(readRecipe(shell));
  const lists = (part) =>
    listsOf(part).flatMap((key) => (part[key].length > 0 ? part[key] : ['']).map((v) => `\t${key} = ${v}`));
  shell.out(
    lines([
      `pkgbase = ${recipe.name}`,
      `\tpkgver = ${recipe.version}`,
      `\tpkgrel = ${recipe.release}`,
      ...(recipe.epoch ? [`\tepoch = ${recipe.epoch}`] : []),
      ...lists(recipe),
      ...Object.entries(recipe.split ?? { [recipe.name]: {} }).flatMap(([name, part]) => [
        '',
        `pkgname = ${name}`,
        ...lists(part),
      ]),
      ...['pkgver', 'check'].filter((name) => recipe[name]).map((name) => `function = ${name}`),
    ]),
  );
}

/** What make.sh and pause.sh tell each other through /build/control. */
function controlOf({ state }, point) {
  state.controls ??= {};
  if (!state.controls[point]) {
    const control = {};
    control.paused = new Promise((pause) => Object.assign(control, { pause }));
    control.answered = new Promise((answer) => Object.assign(control, { answer }));
    state.controls[point] = control;
  }
  return state.controls[point];
}

function pauseAfter(point, container) {
  controlOf(container, point).pause();
  return controlOf(container, point).answered;
}

export async function pause({ container }, point, word, release = '') {
  if (word === 'await') await controlOf(container, point).paused;
  else controlOf(container, point).answer({ word, release });
}

export function sources({ container, out }, ...pairs) {
  out(lines(pairs.filter((_, index) => index % 2 === 0).map((name) => container.state.commits[name] ?? '')));
}

export function dropCaches({ container }) {
  container.volumes['/cache/target'].size = 0;
}

const ACTIONS = {
  print: (text, { out }) => out(`${text}\n`),
  flood(bytes, { out }) {
    for (let left = bytes; left > 0; left -= CHUNK_BYTES)
      out(Buffer.alloc(Math.min(left, CHUNK_BYTES), 'chatter\n'));
  },
  fail() {
    throw new FunctionFailed();
  },
  needFile(path, { container }) {
    if (!container.files.read(path)) throw new FunctionFailed();
  },
  async gate(url, { out }) {
    out('at-the-gate\n');
    await gateAt(url).pass();
    out('past-the-gate\n');
  },
  async hang(_, { container }) {
    container.hangs = true;
    await whenAborted(container.stop.signal);
  },
  useMemory: (bytes, { container }) => container.onMemory?.(bytes),
  exhaustMemory(_, { container }) {
    container.outOfMemory = true;
    throw new FunctionFailed('Killed');
  },
  fillDisk() {
    throw new FunctionFailed('echo: write error: No space left on device');
  },
};

const git = async (clone, ...args) => (await must('git', ['-C', clone.folder, ...args], GIT)).trim();

const VERSION_FINDERS = {
  commits: async (name, clones) => `r${await git(clones[name], 'rev-list', '--count', clones[name].ref)}`,
  describe: async (name, clones) =>
    (await git(clones[name], 'describe', '--tags', '--long', clones[name].ref)).replace(/-(\d+)-g.*/, '.r$1'),
  file(path, clones) {
    const [name, ...rest] = path.split('/');
    return git(clones[name], 'show', `${clones[name].ref}:${rest.join('/')}`);
  },
  async url(url, _clones, { container }) {
    if (container.isOffline) throw new FunctionFailed();
    const { statusCode, body } = await request(url).catch(() => ({}));
    const text = await body?.text();
    if (statusCode !== 200) throw new FunctionFailed();
    return text.trim();
  },
};

/** Resolves to `{ folder, ref }` for each Git source, by name. */
async function retrieveSources(shell, recipe, scratch) {
  const clones = {};
  for (const entry of [recipe.source ?? [], recipe[`source_${shell.distribution.arch}`] ?? []].flat()) {
    const { protocol, fileName, url } = parseSource(entry);
    if (protocol === 'git') {
      const folder = join(scratch, fileName);
      const { code, stderr } = await run('git', ['clone', '--quiet', '--mirror', '--', url, folder], GIT);
      shell.err(stderr);
      if (code !== 0) throw new StepFailed(1, `Failure while downloading ${fileName} git repo`);
      clones[fileName] = { folder, ref: /#\w+=([^?]*)/.exec(entry)?.[1] ?? 'HEAD' };
    } else if (protocol !== 'local') {
      throw new Error(`The fake engine has no ${protocol} sources.`);
    } else if (!shell.container.files.read(recipePath(shell, fileName))) {
      throw new StepFailed(1, `${fileName} was not found in the build directory and is not a URL.`);
    }
  }
  return clones;
}

async function inFunction(name, shell, work) {
  shell.out(`==> Starting ${name}()...\n`);
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof FunctionFailed)) throw error;
    if (error.message) shell.err(`${error.message}\n`);
    throw new StepFailed(EXIT_FUNCTION_FAILED, `A failure occurred in ${name}().`);
  }
}

async function runActions(name, shell, recipe) {
  if (!recipe[name]) return;
  await inFunction(name, shell, async () => {
    for (const action of expanded(recipe)[name]) await choose(ACTIONS, action, shell);
  });
}

/** Runs all that comes before the pause. Resolves to the recipe as pkgver() leaves it. */
async function prepare(shell, recipe) {
  const scratch = scratchFolder('sources');
  try {
    const clones = await retrieveSources(shell, expanded(recipe), scratch);
    shell.container.state.commits = {};
    for (const [name, clone] of Object.entries(clones))
      shell.container.state.commits[name] = await git(clone, 'rev-parse', `${clone.ref}^{commit}`);
    await runActions('prepare', shell, recipe);
    if (shell.env.OFFLINE_BUILD) await pauseAfter('prepare', shell.container);
    if (!recipe.pkgver) return recipe;
    const version = await inFunction('pkgver', shell, () =>
      choose(VERSION_FINDERS, recipe.pkgver, clones, shell),
    );
    return version === recipe.version ? recipe : { ...recipe, version, release: 1 };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

export async function make(shell) {
  const { container, distribution, env, out } = shell;
  const { files, state } = container;
  const installed = state.installed ?? [];
  const original = readRecipe(shell);
  out(`==> Making package: ${original.name} ${fullVersion(original)}\n`);
  const { depends = [], makedepends = [], checkdepends = [], check } = expanded(original);
  const isMet = (text) => installed.some((one) => satisfies(one, parseRelation(text)));
  if (![...depends, ...makedepends, ...(check ? checkdepends : [])].every(isMet))
    throw new StepFailed(EXIT_MISSING_DEPENDENCIES, 'Could not resolve all dependencies.');

  const recipe = await prepare(shell, original);
  let raised = env.RELEASE;
  if (recipe.pkgver) {
    files.write(recipePath(shell, 'PKGBUILD'), writePkgbuild(recipe));
    const { word, release } = await pauseAfter('pkgver', container);
    if (word !== 'build') return;
    raised = release;
  }
  for (const name of ['build', 'check']) await runActions(name, shell, recipe);
  const { arch } = distribution;
  state.built = await inFunction('package', shell, () => packagesOf(recipe, { arch, installed, raised }));
  for (const built of state.built) files.write(`/build/out/${fileNameOf(built)}`, await archiveOf(built));
  out(`==> Finished making: ${recipe.name} ${state.built[0].version}\n`);
}
