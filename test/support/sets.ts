import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { makeElf } from './elf.js';
import { localServer } from './local-server.js';
import { makePackage, makeTar } from './packages.js';

// A package is described as `{ name, version, arch, depends, provides, conflicts, replaces, files, links }`.

/** `links` are the libraries that its program needs. */
export function packageFrom({ name, version = '1-1', arch = 'x86_64', files = [], links, base, ...rest }) {
  const { depends = [], provides = [], conflicts = [], replaces = [] } = rest;
  const entries = [
    ...files.map((path) =>
      path.endsWith('/') ? { name: path, type: 'directory' } : { name: path, content: 'x' },
    ),
    ...(links ? [{ name: `usr/bin/${name}`, mode: 0o755, content: makeElf(links) }] : []),
  ];
  const fields = { pkgbase: base ?? name, depend: depends, provides, conflict: conflicts, replaces };
  return makePackage(name, version, { arch, fields, entries });
}

/** A sync database with file lists. */
export async function databaseOf(packages) {
  const section = (key, values = []) => (values.length > 0 ? `%${key}%\n${values.join('\n')}\n\n` : '');
  const entries = packages.flatMap(({ name, version = '1-1', files, ...rest }) => {
    const desc = [
      section('FILENAME', [`${name}-${version}-any.pkg.tar.zst`]),
      section('NAME', [name]),
      section('VERSION', [version]),
      section('ARCH', ['any']),
      ...['depends', 'provides', 'conflicts', 'replaces'].map((key) => section(key.toUpperCase(), rest[key])),
    ];
    return [
      { name: `${name}-${version}/desc`, content: desc.join('') },
      { name: `${name}-${version}/files`, content: section('FILES', files) },
    ];
  });
  return gzipSync(await makeTar(entries));
}

/** Adds to a server's client what a builder does with sets. Each build's target is named after its first package. */
export function withSets(server, targets = new Map()) {
  const targetOf = async (name) => {
    if (!targets.has(name))
      targets.set(
        name,
        await server.api('POST', '/api/v1/targets', { url: `https://git.test/${name}`, repo: 'main' }),
      );
    return targets.get(name);
  };
  async function commit(packages, query, contents) {
    const named = { ...query, set: randomUUID() };
    for (const one of packages) await server.api('POST', '/main/publish', named, await packageFrom(one));
    const body = JSON.stringify({ packages: packages.map(({ name }) => name), ...contents });
    return await server.api('POST', '/api/v1/repos/main/sets', named, body);
  }
  const staging = () => server.api('GET', '/api/v1/staging');
  const stagedBuilds = async () => (await staging()).sets.flatMap(({ builds }) => builds);
  return {
    ...server,
    targetOf,
    staging,
    stagedBuilds,
    together: (...packages) => commit(packages, {}, {}),
    /** `against` names the targets whose staged builds it was built with. */
    async build(made, { against = [], force = false, ...contents } = {}) {
      const packages = [made].flat();
      const used =
        against.length > 0 ? (await stagedBuilds()).filter(({ name }) => against.includes(name)) : [];
      const query = { target: await targetOf(packages[0].base ?? packages[0].name), force };
      const [ids, seen] = [used.map(({ id }) => id), used.map(({ set }) => set)];
      const outputs = packages.map(({ name }) => name);
      return await commit(packages, query, { arch: 'x86_64', outputs, against: ids, seen, ...contents });
    },
    async setDistribution(...packages) {
      const archive = await makeTar([{ name: '0-core.files', content: await databaseOf(packages) }]);
      await server.api('PUT', '/api/v1/distribution/x86_64', undefined, archive);
    },
    restart: async (changes) => withSets(await server.restart(changes), targets),
  };
}

/** A server that knows a distribution with these packages. */
export async function stagingServer(distribution = [{ name: 'glibc' }], settings = {}) {
  const server = withSets(await localServer(settings));
  await server.setDistribution(...distribution);
  return server;
}
