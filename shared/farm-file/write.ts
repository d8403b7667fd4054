import { filesOf, itemsOf, type TargetFile } from '../api/target-field.js';
import { isSet, maskedTarget, type NamedField, TARGET_FIELDS } from '../api/target-fields.js';
import type { Target } from '../api/types.js';
import { printable } from '../util/text.js';

export const FARM_FILE_FORMAT = 1;

/** Where a target's file was saved, if it was. */
export type PathOfFile = (target: Target, file: TargetFile) => string | undefined;

const LONGEST_LIST_ON_ONE_LINE = 80;

/** TOML has all of JSON's escapes. smol-toml's writer is not used, since it has no inline tables. */
const string = (text: string): string => printable(JSON.stringify(text));

function list(items: string[]): string {
  const line = `[${items.join(', ')}]`;
  if (line.length <= LONGEST_LIST_ON_ONE_LINE) return line;
  return `[\n${items.map((item) => `  ${item},\n`).join('')}]`;
}

/** The targets as TOML, with their credentials masked and their defaults left out. */
export function writeFarmFile(targets: Target[], pathOf: PathOfFile = () => undefined): string {
  const tables = targets.map(maskedTarget).map((target) => {
    // The default of `review` depends on the server, so it is always written.
    const fields = TARGET_FIELDS.filter((field) => isSet(field, target) || field.name === 'review');
    return [
      '[[target]]',
      ...fields.map((field) => `${field.name} = ${tomlValue(field, target, pathOf)}`),
      `arch = ${list(target.arch.map(({ value }) => string(value)))}`,
      ...(target.paused ? ['paused = true'] : []),
    ].join('\n');
  });
  return `${[`format = ${FARM_FILE_FORMAT}`, ...tables].join('\n\n')}\n`;
}

function tomlValue({ name, shape }: NamedField, target: Target, pathOf: PathOfFile): string {
  if (shape === 'switch') return 'true';
  if (shape === 'list') return list(itemsOf(target[name]).map(string));
  if (shape !== 'files') return string(target[name]);
  return list(
    filesOf(target[name]).map((file) => {
      const path = pathOf(target, file);
      return path ? string(path) : `{ name = ${string(file.name)}, sha256 = ${string(file.sha256)} }`;
    }),
  );
}
