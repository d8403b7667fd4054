import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { fileItem, itemsOf, nameOfItem } from '../../shared/api/target-field.js';
import { type NamedField, TARGET_FIELDS, targetProblem } from '../../shared/api/target-fields.js';
import type { LocalFile } from '../../shared/api/target-files.js';
import type { Target } from '../../shared/api/types.js';
import { UsageError } from '../../shared/errors.js';
import { removeTree } from '../../shared/util/files.js';
import { quote } from '../../shared/util/text.js';
import { Option } from './commander.js';

/** Values under the API's names. */
export type FieldValues = Record<string, string | undefined>;

/** What the flags of a command say about a target. */
export interface TargetFlags {
  fields: FieldValues;
  /** The files that `fields` name. */
  files: LocalFile[];
}

const flagOf = ({ name }: NamedField): string => name.replaceAll('_', '-');
const hasItems = ({ shape }: NamedField): boolean => shape === 'list' || shape === 'files';
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function withFieldFlags(command: Command, fields: NamedField[]): Command {
  for (const field of fields) {
    const [placeholder, help] = field.flag;
    const flags = `--${flagOf(field)}${placeholder && ` <${placeholder}>`}`;
    const option = hasItems(field)
      ? new Option(flags, `${help}; repeatable`).argParser(collect)
      : new Option(flags, help);
    // Commander would read --no-check as the opposite of a --check that is on by default.
    option.negate = false;
    command.addOption(option);
  }
  return command;
}

/** Adds a flag for each field of a target, except for the fields that the command takes as arguments. */
export function withTargetFlags(command: Command, except: string[] = []): Command {
  const fields = TARGET_FIELDS.filter(({ name }) => !except.includes(name));
  return withFieldFlags(command, fields).option(
    '--arch <names>',
    "comma-separated architectures (default: the server's default_arch)",
  );
}

export const withUnsetFlag = (command: Command): Command =>
  command.option('--unset <setting[=name]>', 'remove a setting, or one of its items; repeatable', collect);

const givenFor = (command: Command, field: NamedField): string | string[] | true | undefined =>
  command.getOptionValue(field.name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()));

/** Runs `work` with `base` plus the flags that were given. Throws a UsageError for a bad value. */
export async function usingTargetFlags<T>(
  command: Command,
  base: FieldValues,
  work: (flags: TargetFlags) => Promise<T>,
): Promise<T> {
  const fields: FieldValues = { ...base };
  const files: LocalFile[] = [];
  let scratch: string | undefined;
  /** A pipe, as from `<(git diff)`, can be read only once. */
  const savePipe = async (path: string): Promise<string> => {
    scratch ??= await mkdtemp(join(tmpdir(), 'vieter-'));
    const copy = join(scratch, String(files.length));
    await pipeline(createReadStream(path), createWriteStream(copy));
    return copy;
  };
  const itemFor = async (field: NamedField, given: string): Promise<string> => {
    if (given.includes('\n')) throw new UsageError(`A value of --${flagOf(field)} must be one line.`);
    if (field.shape !== 'files') return given;
    const { readLocalFile } = await import('../../shared/api/target-files.js');
    const isPipe = await stat(given).then(
      (found) => !found.isFile() && !found.isDirectory(),
      () => false,
    );
    const file = await readLocalFile(field.name, isPipe ? await savePipe(given) : given, basename(given));
    files.push(file);
    return fileItem(file);
  };

  try {
    for (const field of TARGET_FIELDS) {
      const given = givenFor(command, field);
      if (given === undefined) continue;
      const items: string[] = [];
      for (const one of Array.isArray(given) ? given.filter(Boolean) : [])
        items.push(await itemFor(field, one));
      const value = Array.isArray(given) ? items.join('\n') : String(given);
      fields[field.name] = value && (field.normalize?.(value) ?? value);
    }
    const arch: string | undefined = command.getOptionValue('arch');
    if (arch !== undefined) fields.arch = arch;
    const archs = (arch ?? '').split(',').map((name) => name.trim());
    const problem = targetProblem(fields, archs.filter(Boolean));
    if (problem) throw new UsageError(problem);
    return await work({ fields, files });
  } finally {
    if (scratch) await removeTree(scratch);
  }
}

/**
 * The fields that an edit sends. Items of a list are added to the target's, and replace those of the same
 * name, unless an empty value came with them. What --unset names is removed first.
 */
export async function editedFields(
  command: Command,
  given: FieldValues,
  readTarget: () => Promise<Target>,
): Promise<FieldValues> {
  const edited: FieldValues = {};
  let target: Target | undefined;
  const itemsNow = async (field: NamedField): Promise<string[]> => {
    target ??= await readTarget();
    return itemsOf(edited[field.name] ?? target[field.name]);
  };

  for (const word of command.getOptionValue('unset') ?? []) {
    const { field, name } = parseUnset(word);
    const items = name === undefined ? [] : await itemsNow(field);
    const names = items.map((item) => nameOfItem(field, item));
    if (name !== undefined && !names.includes(name))
      throw new UsageError(
        `The target has no ${flagOf(field)} ${quote(name)}. It has: ${names.join(', ') || 'none'}.`,
      );
    edited[field.name] = items.filter((_, index) => names[index] !== name).join('\n');
  }
  const merged: FieldValues = {};
  for (const field of TARGET_FIELDS.filter(hasItems)) {
    const values = givenFor(command, field);
    if (!Array.isArray(values) || values.includes('')) continue;
    const items = [...(await itemsNow(field)), ...itemsOf(given[field.name])];
    merged[field.name] = [...new Map(items.map((item) => [nameOfItem(field, item), item])).values()].join(
      '\n',
    );
  }
  return { ...edited, ...given, ...merged };
}

function parseUnset(word: string): { field: NamedField; name?: string } {
  const [, setting = '', name] = /^-{0,2}([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  const optional = TARGET_FIELDS.filter(({ required }) => !required);
  const field = optional.find((one) => flagOf(one) === setting.replaceAll('_', '-'));
  if (!field)
    throw new UsageError(
      `--unset knows no setting ${quote(setting)}. Use one of ${optional.map(flagOf).join(', ')}.`,
    );
  if (name !== undefined && !hasItems(field))
    throw new UsageError(`${flagOf(field)} has no items. Write --unset ${flagOf(field)}.`);
  return { field, name };
}
