import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { WantedTarget } from '../api/apply.js';
import { TARGET_FIELDS } from '../api/target-fields.js';
import type { LocalFile } from '../api/target-files.js';
import { decodeText } from '../config/decode.js';
import { parseToml } from '../config/sources.js';
import { flag, wholeNumber } from '../config/values.js';
import { UsageError, whyUnreadable } from '../errors.js';
import { suggest } from '../util/suggest.js';
import { quote } from '../util/text.js';
import { findLines } from './lines.js';
import { isTable, readArchs, readAs, readField, type Table } from './values.js';
import { FARM_FILE_FORMAT } from './write.js';

const KEYS = [...TARGET_FIELDS.map(({ name }) => name), 'arch', 'paused'];
const MOST_PROBLEMS_SHOWN = 20;

export interface FarmFile {
  targets: WantedTarget[];
  /** The files on this machine that the targets name. */
  files: LocalFile[];
}

/** Reads the file at `path`, or standard input for `-`. Throws a UsageError that names each mistake's line. */
export async function readFarmFile(path: string): Promise<FarmFile> {
  const isInput = path === '-';
  const bytes = await (isInput ? buffer(process.stdin) : readFile(path)).catch((error: unknown) => {
    throw new UsageError(`Cannot read ${path}: ${whyUnreadable(error)}. Check the path.`);
  });
  return await parseFarmFile(decodeText(bytes), isInput ? 'Standard input' : path, dirname(path));
}

/** `label` names the text in messages, and the paths in it start at `folder`. */
export async function parseFarmFile(text: string, label: string, folder: string): Promise<FarmFile> {
  const document = parseToml(text, label);
  const lines = findLines(text);
  const sourceAt = (line: number): string => `${label}, line ${line}`;
  // A failed export leaves an empty file, and --prune would then remove every target.
  if (Object.keys(document).length === 0)
    throw new UsageError(
      `${label} is empty. For a farm with no targets, write format = ${FARM_FILE_FORMAT}.`,
    );

  const problems: string[] = [];
  const tables: Table[] = [];
  for (const [key, value] of Object.entries(document)) {
    try {
      tables.push(...tablesUnder(key, value));
    } catch (error) {
      problems.push(`${sourceAt(lines.ofKey(key))}: ${usageMessage(error)}`);
    }
  }
  const farm: FarmFile = { targets: [], files: [] };
  for (const [index, table] of problems.length > 0 ? [] : tables.entries()) {
    const sourceOf = (key?: string): string => sourceAt(lines.ofTarget(index, key));
    const report = (problem: string, key?: string): void =>
      void problems.push(`${sourceOf(key)}: ${problem}`);
    farm.targets.push({ source: sourceOf(), ...(await readTarget(table, folder, farm.files, report)) });
  }
  if (problems.length === 0) return farm;
  const more = problems.length - MOST_PROBLEMS_SHOWN;
  throw new UsageError(
    [...problems.slice(0, MOST_PROBLEMS_SHOWN), ...(more > 0 ? [`And ${more} more.`] : [])].join('\n'),
  );
}

function usageMessage(error: unknown): string {
  if (error instanceof UsageError) return error.message;
  throw error;
}

/** The targets under one of the file's top-level keys. */
function tablesUnder(key: string, value: unknown): Table[] {
  if (key.toLowerCase() === 'format') {
    if (readAs(wholeNumber(1), key, value) <= FARM_FILE_FORMAT) return [];
    throw new UsageError(
      `This version reads format ${FARM_FILE_FORMAT}, and the file is newer. Upgrade vieter.`,
    );
  }
  const tables = [value].flat();
  if (/^targets?$/i.test(key) && tables.every(isTable)) return tables;
  throw new UsageError(`${quote(key)} is not in a target. Start each target with a line [[target]].`);
}

async function readTarget(
  table: Table,
  folder: string,
  files: LocalFile[],
  report: (problem: string, key?: string) => void,
): Promise<Omit<WantedTarget, 'source'>> {
  const target: Omit<WantedTarget, 'source'> = { fields: {}, paused: false };
  /** The spelling of each key in the file, by its proper name. */
  const keys = new Map<string, string>();
  for (const [key, value] of Object.entries(table)) {
    const name = key.toLowerCase().replaceAll('-', '_');
    const field = TARGET_FIELDS.find((one) => one.name === name);
    try {
      if (keys.has(name)) throw new UsageError(`${name} is given twice. Give it once.`);
      keys.set(name, key);
      if (JSON.stringify(value).includes('\ufffd'))
        throw new UsageError(`${key} has characters that are not UTF-8. Save the file as UTF-8.`);
      if (field) target.fields[field.name] = await readField(field, value, folder, files);
      else if (name === 'arch') target.arch = value === '' ? undefined : readArchs(value);
      else if (name === 'paused') target.paused = value !== '' && readAs(flag, key, value);
      // To ignore a misspelled key would remove that setting from the target.
      else
        throw new UsageError(
          `A target has no key ${quote(key)}.${suggest(name, KEYS) || ` Use one of ${KEYS.join(', ')}.`}`,
        );
    } catch (error) {
      report(usageMessage(error), key);
    }
  }
  for (const { name, required, normalize = String, problem } of TARGET_FIELDS) {
    const value = target.fields[name];
    const why = value === undefined ? undefined : problem(normalize(value), target.fields);
    if (why) report(why, keys.get(name));
    if (required && !keys.has(name)) report(`This target has no ${name}. Add ${name} = "…" to it.`);
  }
  return target;
}
