import { basename, resolve } from 'node:path';
import type { z } from 'zod';
import { fileItem } from '../api/target-field.js';
import type { NamedField } from '../api/target-fields.js';
import { type LocalFile, readLocalFile } from '../api/target-files.js';
import * as kinds from '../config/values.js';
import { UsageError } from '../errors.js';

// How a value in the file becomes the text that the API takes. Each function throws a UsageError.

export type Table = Record<string, unknown>;

export const isTable = (value: unknown): value is Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** Reads a value as the config would. */
export function readAs<T>(kind: z.ZodType<T>, key: string, value: unknown): T {
  const { data, error } = kind.safeParse(value);
  if (error) throw new UsageError(`${key} ${error.issues[0]?.message}.`);
  return data;
}

/** Takes a list, or text with commas as `--arch` does. */
export function readArchs(value: unknown): string[] {
  const names = readAs(kinds.lines, 'arch', value).flatMap((line) => line.split(','));
  return names.filter((name) => name.trim()).map((name) => readAs(kinds.arch, 'arch', name));
}

/** The paths of files start at `folder`, and each file is added to `files`. */
export async function readField(
  field: NamedField,
  value: unknown,
  folder: string,
  files: LocalFile[],
): Promise<string> {
  const { name, shape, role } = field;
  if (value === '') return '';
  if (shape === 'switch') return readAs(kinds.flag, name, value) ? 'true' : '';
  if (shape === 'list') return listItems(name, value).join('\n');
  // Only a limit may be a bare number. A branch 1.10 would be read as 1.1.
  if (!shape)
    return role === 'build' && typeof value === 'number' ? String(value) : readAs(kinds.text, name, value);

  const items: string[] = [];
  for (const item of [value].flat()) {
    if (isTable(item) && typeof item.name === 'string' && typeof item.sha256 === 'string') {
      items.push(fileItem({ name: item.name, sha256: item.sha256.trim().toLowerCase() }));
    } else if (typeof item === 'string') {
      const path = item.startsWith('~/') ? kinds.expandPath(item) : resolve(folder, item);
      const file = await readLocalFile(name, path, basename(path));
      files.push(file);
      items.push(fileItem(file));
    } else {
      throw new UsageError(`${name} must list paths, such as "fix.patch", or { name = "…", sha256 = "…" }.`);
    }
  }
  return items.join('\n');
}

function listItems(name: string, value: unknown): string[] {
  if (typeof value === 'string') return readAs(kinds.lines, name, value).map((line) => line.trim());
  // A number with a fraction would lose its spelling, as 1.10 does.
  const isPlain = (item: unknown): boolean =>
    typeof item === 'string' || typeof item === 'boolean' || Number.isInteger(item);
  const items: unknown[] = isTable(value)
    ? Object.entries(value).map(([key, item]) => isPlain(item) && `${key}=${item}`)
    : [value].flat();
  if (items.every((item): item is string => typeof item === 'string' && !/[\r\n]/.test(item))) return items;
  throw new UsageError(`Each item of ${name} must be one line of text in quotes.`);
}
