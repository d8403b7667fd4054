import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { Readable } from 'node:stream';
import { decompress } from '../../shared/pacman/decompress.js';
import { namesOffered, parseRelation } from '../../shared/pacman/dependency.js';
import { readNeeded } from '../../shared/pacman/elf.js';
import { makeElf } from './elf.js';
import { entriesOf } from './fake-files.js';
import { expanded, linkerName } from './fake-recipe.js';
import { makePackage } from './packages.js';

// The packages that a fake recipe makes. Here a package is `{ name, version, arch, depends, provides,
// conflicts, entries }`, where `entries` are those of its tar.

/** A failure in one of a recipe's functions. The message is what the failing command printed. */
export class FunctionFailed extends Error {}

export const fullVersion = ({ epoch, version, release }) =>
  `${epoch ? `${epoch}:` : ''}${version}-${release}`;

/** The paths in a package, as pacman lists them: a folder's ends in a slash. */
export const pathsOf = ({ entries }) => entries.map(({ name }) => name);

export async function sonamesNeededBy({ entries }) {
  const found = entries.map(({ content = '' }) =>
    readNeeded({ readAt: async (at, count) => Buffer.from(content).subarray(at, at + count) }),
  );
  return (await Promise.all(found)).flatMap(({ names }) => names);
}

const CONTENTS = {
  files: (files) => Object.entries(files).map(([name, text]) => ({ name, content: `${text}\n` })),
  noise: (bytes, name) => [{ name: `usr/share/${name}.noise`, content: randomBytes(bytes) }],
  library: (soname) => [
    { name: `usr/lib/${soname}`, content: 'fake library' },
    { name: `usr/lib/${linkerName(soname)}`, type: 'symlink', linkname: soname },
  ],
  links(libraries, name, installed) {
    const present = installed.flatMap(({ entries }) => entries);
    const sonames = libraries.map((library) => {
      const link = present.find((entry) => entry.name === `usr/lib/lib${library}.so`);
      if (!link) throw new FunctionFailed(`ld: cannot find -l${library}: No such file or directory`);
      return link.linkname;
    });
    return [{ name: `usr/bin/${name}`, mode: 0o755, content: makeElf(sonames) }];
  },
  moduleFor(python, name, installed) {
    const folder = installed
      .filter((other) => other.name === python)
      .flatMap(pathsOf)
      .find((path) => /^usr\/lib\/python3[.\d]*\/$/.test(path));
    if (!folder) throw new FunctionFailed(`error: package '${python}' was not found`);
    return [{ name: `${folder}site-packages/${name}.py` }];
  },
};

function withFolders(entries) {
  // The loop below would never end.
  if (entries.some(({ name }) => name.startsWith('/')))
    throw new Error("A package's paths must be relative.");
  const folders = new Set();
  for (const { name } of entries)
    for (let path = posix.dirname(name); path !== '.'; path = posix.dirname(path)) folders.add(`${path}/`);
  return [...[...folders].map((name) => ({ name, type: 'directory' })), ...entries].sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
}

/** What `description` makes for `arch`, against the `installed` packages. `raised` replaces the release. */
export function packagesOf(description, { arch, installed = [], raised = '' }) {
  const recipe = expanded(description);
  const own = fullVersion(recipe);
  const version = fullVersion({ ...recipe, release: raised || recipe.release });
  const members = Object.entries(recipe.split ?? { [recipe.name]: recipe }).map(([name, part]) => {
    const list = (key) => part[key] ?? recipe[key] ?? [];
    const lists = ['arch', 'depends', 'provides', 'conflicts'].map((key) => [key, list(key)]);
    return { name, part, ...Object.fromEntries(lists) };
  });
  // As in hooks.sh, what the packages provide and their pins of each other follow a raised release.
  const siblings = members.flatMap(namesOffered);
  const repin = (relation) =>
    relation.endsWith(`=${own}`) && siblings.includes(parseRelation(relation).name)
      ? relation.slice(0, -own.length) + version
      : relation;
  return members
    .filter((member) => member.arch.includes('any') || member.arch.includes(arch))
    .map(({ name, part, ...member }) => ({
      name,
      base: recipe.name,
      version,
      arch: member.arch.includes('any') ? 'any' : arch,
      depends: [
        ...member.depends.map(repin),
        ...(part.pins ?? []).map(
          (one) => `${one}=${installed.findLast((other) => other.name === one).version}`,
        ),
        ...(part.runtime ?? []),
      ],
      provides: member.provides.map(repin),
      conflicts: member.conflicts,
      entries: withFolders([
        { name: `usr/share/${name}.txt`, content: `${recipe.version}\n` },
        ...Object.keys(CONTENTS).flatMap((key) =>
          part[key] ? CONTENTS[key](part[key], name, installed) : [],
        ),
      ]),
    }));
}

export const fileNameOf = ({ name, version, arch }) => `${name}-${version}-${arch}.pkg.tar.zst`;

let builds = 0;

/** A real archive. As with makepkg, no two builds give the same bytes. */
export function archiveOf({ name, base, version, arch, depends, provides, conflicts, entries }) {
  const fields = { pkgbase: base, builddate: ++builds, depend: depends, provides, conflict: conflicts };
  return makePackage(name, version, { arch, entries, fields });
}

/** The entries of a package archive, without its metadata. */
export async function unpack(archive) {
  const { chunks } = await decompress(Readable.from([archive]));
  // A decoder may use one buffer for all of its chunks.
  const copies = [];
  for await (const chunk of chunks) copies.push(Buffer.from(chunk));
  return (await entriesOf(Readable.from(copies))).filter(({ name }) => !name.startsWith('.'));
}
