import { Readable } from 'node:stream';
import { readDatabase } from '../../shared/pacman/database-reader.js';
import { parseRelation, satisfies } from '../../shared/pacman/dependency.js';
import { compareVersions } from '../../shared/pacman/version.js';
import { fileNameOf, pathsOf, sonamesNeededBy, unpack } from './fake-packages.js';
import { EXIT_NETWORK, EXIT_UNRESOLVED, lines, StepFailed, syncDatabases } from './fake-shell.js';
import { databaseOf } from './sets.js';

// The steps that are pacman's work. Conflicts, replacements and the download cache are not played.

const OWN_REPO = 'vieter-farm-0';

/** Every package on offer, in the order of the repositories in the container's pacman.conf. */
async function offered({ container: { files }, distribution }, dependencies) {
  const farm = [];
  for (const repo of files.list('/build/farm')) {
    const database = files.read(`/build/farm/${repo}/${repo}.db`);
    for await (const entry of readDatabase(Readable.from([database])))
      farm.push({ ...entry, repo, location: `file:///build/farm/${repo}/${entry.filename}` });
  }
  const isPreferred = ({ repo, name, version }) => {
    const theirs = distribution.packages.get(name);
    if (repo !== OWN_REPO) return false;
    if (theirs) return compareVersions(version, theirs.version) >= 0;
    return dependencies.some((text) => parseRelation(text).name === name);
  };
  return [
    ...farm.filter(isPreferred),
    ...[...distribution.packages.values()].map((entry) => ({
      ...entry,
      repo: 'extra',
      location: `http://mirror.invalid/extra/${fileNameOf(entry)}`,
    })),
    ...farm,
  ];
}

export async function plan(shell, ...dependencies) {
  syncDatabases(shell);
  const { state } = shell.container;
  const packages = await offered(shell, dependencies);
  const planned = [];
  const errors = [];
  const meet = (dependency, dependent) => {
    const wanted = parseRelation(dependency);
    const serves = (provider) => satisfies(provider, wanted);
    if ([...(state.installed ?? []), ...planned].some(serves)) return;
    // pacman takes a package of that very name from any repository before it looks for a provider.
    const found = packages.find((one) => one.name === wanted.name && serves(one)) ?? packages.find(serves);
    if (found) planned.push(found);
    else if (dependent)
      errors.push(`:: unable to satisfy dependency '${dependency}' required by ${dependent}`);
    else errors.push(`error: target not found: ${dependency}`);
  };
  for (const dependency of dependencies) meet(dependency);
  if (errors.length === 0)
    for (const { name, depends } of planned) for (const dependency of depends) meet(dependency, name);
  if (errors.length > 0) {
    shell.err(lines(errors));
    throw new StepFailed(
      EXIT_UNRESOLVED,
      'No repository has all that the recipe depends on. Add the missing packages as targets.',
    );
  }
  state.planned = planned;
  shell.out(lines(planned.map(({ repo, name, location }) => `${repo} ${name} ${location}`)));
}

export async function install({ container: { state, files }, distribution, out }) {
  for (const planned of state.planned) {
    const archive = files.read(new URL(planned.location).pathname);
    if (planned.entries ? distribution.isDown : !archive)
      throw new StepFailed(
        EXIT_NETWORK,
        'Cannot download the dependencies. Check the network and mirror_list.',
      );
    out(`installing ${planned.name}...\n`);
    const entries = planned.entries ?? (await unpack(archive));
    files.add('/', entries);
    state.installed = [...(state.installed ?? []), { ...planned, entries }];
  }
}

const matching = ({ env }, list) => list.filter((line) => new RegExp(env.LIBRARY_PATTERN).test(line));

export async function libraries(shell, ...archives) {
  const { state, files } = shell.container;
  const given = await Promise.all(
    archives.map(async (path) => ({ entries: await unpack(files.read(path)) })),
  );
  const own = given.length > 0 ? given : state.built;
  const installed = (state.installed ?? []).flatMap((one) =>
    pathsOf(one).map((path) => `${one.name} /${path}`),
  );
  shell.out(
    lines([
      ...[...new Set((await Promise.all(own.map(sonamesNeededBy))).flat())]
        .sort()
        .map((soname) => `needs ${soname}`),
      ...matching(shell, own.flatMap(pathsOf)).map((path) => `own ${path}`),
      ...matching(shell, installed).map((line) => `installed ${line}`),
    ]),
  );
}

export function installed(shell, ...names) {
  for (const one of (shell.container.state.installed ?? []).filter(({ name }) => names.includes(name)))
    shell.out(lines(matching(shell, pathsOf(one)).map((path) => `${one.name} /${path}`)));
}

export function absent(shell, ...dependencies) {
  const isMet = (text) =>
    (shell.container.state.installed ?? []).some((one) => satisfies(one, parseRelation(text)));
  shell.out(lines(dependencies.filter((text) => !isMet(text))));
}

export async function available(shell, ...dependencies) {
  const packages = await offered(shell, dependencies);
  shell.out(
    lines(dependencies.filter((text) => packages.some((one) => satisfies(one, parseRelation(text))))),
  );
}

export async function versions(shell, ...names) {
  const packages = await offered(shell, []);
  const found = names.flatMap((name) => packages.find((one) => one.name === name) ?? []);
  shell.out(lines(found.map(({ repo, name, version }) => `${repo} ${name} ${version}`)));
}

export async function survey(shell) {
  syncDatabases(shell);
  const { packages, modified, url } = shell.distribution;
  const database = await databaseOf([...packages.values()].map((one) => ({ ...one, files: pathsOf(one) })));
  shell.container.files.add('/build', [{ name: 'index', type: 'directory' }]);
  shell.container.files.write('/build/index/0-extra.files', database);
  shell.out(`${modified} ${url}\n`);
}
