import { lstat, mkdir, readdir, readlink, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, messageOf, UsageError, UserError } from '../errors.js';
import type { Scaffold } from './declarations.js';
import { FILTER_SUFFIX, filteredContent } from './filters.js';
import { resolveValues, type Values } from './variables.js';

type Entry = { name: string } & (
  | { kind: 'folder' }
  | { kind: 'link'; target: string }
  | { kind: 'file'; content: Buffer; mode: number }
);

/**
 * Copies a template into `folder`, which may exist, and returns the names of the new files. Nothing is
 * overwritten, and a failure leaves nothing behind.
 */
export async function createFromScaffold(
  scaffold: Scaffold,
  folder: string,
  given: Values,
  env: NodeJS.ProcessEnv = process.env,
): Promise<string[]> {
  if (folder === '') throw new UsageError('The name is empty. Name the folder to make.');
  const values = resolveValues(scaffold, basename(resolve(folder)), given, env);
  const entries = await readEntries(scaffold, values);
  const names = entries.filter(({ kind }) => kind !== 'folder').map(({ name }) => name);

  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice)
    throw new UsageError(`The template ${scaffold.name} makes ${twice} twice. Fix ${scaffold.source}.`);
  const taken: string[] = [];
  for (const path of names.map((name) => join(folder, name))) {
    if (await lstat(path).catch(() => undefined)) taken.push(path);
  }
  if (taken.length > 0)
    throw new UserError(
      `Nothing was written, as this would overwrite ${taken.join(', ')}. Choose another name.`,
    );

  await write(folder, entries);
  return names;
}

/** Of a folder in `paths`, the content is copied. A file is copied under its own name. */
async function readEntries(scaffold: Scaffold, values: Values): Promise<Entry[]> {
  const secrets = [...values].filter(([name]) => scaffold.variables[name]?.secret).map(([, value]) => value);
  const entries: Entry[] = [];
  async function visit(path: string, name: string): Promise<void> {
    const stats = await (name === '' ? stat : lstat)(path);
    if (stats.isDirectory()) {
      entries.push({ kind: 'folder', name });
      const children = (await readdir(path)).filter((child) => !['.git', '.template.toml'].includes(child));
      for (const child of children.sort()) await visit(join(path, child), join(name, child));
    } else if (stats.isSymbolicLink()) {
      entries.push({ kind: 'link', name, target: await readlink(path) });
    } else if (stats.isFile()) {
      const content = await filteredContent(path, scaffold, values);
      const audience = secrets.some((secret) => content.includes(secret)) ? 0o700 : 0o777;
      const mode = (stats.mode & 0o100 ? 0o777 : 0o666) & audience;
      entries.push({
        kind: 'file',
        name: (name || basename(path)).replace(FILTER_SUFFIX, ''),
        content,
        mode,
      });
    }
  }
  try {
    for (const path of scaffold.paths) await visit(resolve(dirname(scaffold.source), path), '');
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UsageError(
      `Cannot read the template ${scaffold.name} (${messageOf(error)}). Check its paths in ${scaffold.source}.`,
    );
  }
  return entries;
}

async function write(folder: string, entries: Entry[]): Promise<void> {
  const made: string[] = [];
  try {
    for (const entry of [{ kind: 'folder', name: '' } as const, ...entries]) {
      const path = join(folder, entry.name);
      if (entry.kind === 'folder') {
        const first = await mkdir(path, { recursive: true });
        if (first) made.push(first);
        continue;
      }
      if (entry.kind === 'link') await symlink(entry.target, path);
      else await writeFile(path, entry.content, { flag: 'wx', mode: entry.mode });
      made.push(path);
    }
  } catch (error) {
    for (const path of made.reverse()) await rm(path, { recursive: true, force: true });
    throw new UserError(
      `Cannot write to ${folder} (${messageOf(error)}). Name a folder that you may write to.`,
    );
  }
}
