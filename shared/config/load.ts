import { existsSync } from 'node:fs';
import type { z } from 'zod';
import { UsageError } from '../errors.js';
import { suggest } from '../util/suggest.js';
import { maskCredentials, truncate } from '../util/text.js';
import { splitArchKey, withArchKeys } from './arch-keys.js';
import { allKeyNames, isSecretKey } from './keys/all.js';
import {
  readConfigFile,
  readVariable,
  type Setting,
  SYSTEM_CONFIG_FILE,
  USER_CONFIG_FILE,
  variableFor,
} from './sources.js';

interface LoadedConfig<T> {
  config: T;
  /** The keys that were set, and so do not have their defaults. */
  givenKeys: string[];
  /** Things that don't stop the command, such as an unknown key. */
  warnings: string[];
}

/**
 * Reads `keys` from the environment and the config file, of which the environment wins.
 * Other commands' keys are left unchecked. Throws a UsageError that names every wrong key.
 */
export function loadConfig<Schema extends z.ZodObject>(
  keys: Schema,
  file: string | undefined,
  env: NodeJS.ProcessEnv = process.env,
): LoadedConfig<z.output<Schema>> {
  const inFile = readConfigFile(file);
  const schema = withArchKeys(keys, [...inFile.keys(), ...Object.keys(env).map(keyOfVariable)]);
  const given = new Map<string, Setting>();
  for (const key of Object.keys(schema.shape)) {
    const setting = readVariable(key, env) ?? inFile.get(key);
    if (setting && setting.value !== '') given.set(key, setting);
  }

  const parsed = schema.safeParse(Object.fromEntries([...given].map(([key, { value }]) => [key, value])));
  const problems = (parsed.error?.issues ?? []).map((issue) => {
    const key = String(issue.path[0]);
    return describeProblem(key, given.get(key), issue.message);
  });
  for (const [key, { value, source }] of given) {
    if (JSON.stringify(value).includes('\ufffd')) {
      problems.push(`${key} in ${source} has characters that are not UTF-8. Save the file as UTF-8.`);
    }
  }
  const warnings = unknownNames(inFile, env);
  if (!parsed.success || problems.length > 0) throw new UsageError([...problems, ...warnings].join('\n'));
  warnings.push(...unusedArchKeys(given, parsed.data.arch));
  return { config: parsed.data, givenKeys: [...given.keys()], warnings };
}

/** The value of a key that has no default, for a command that can't do without it. */
export function requireKey<T>(value: T | undefined, key: string, fix = ''): T {
  if (value !== undefined) return value;
  const files = existsSync(SYSTEM_CONFIG_FILE)
    ? `${SYSTEM_CONFIG_FILE} (which the services and \`sudo -u vieter vieter\` read), ${USER_CONFIG_FILE}`
    : USER_CONFIG_FILE;
  throw new UsageError(
    `${key} is not set. Put it in ${files} or the file after -f, or set ${variableFor(key)}.${fix && ` ${fix}`}`,
  );
}

function describeProblem(key: string, setting: Setting | undefined, message: string): string {
  if (!setting) return `${key} ${message}.`;
  const shown = truncate(maskCredentials(JSON.stringify(setting.value)), 80);
  // A Redis password may hold any character, so it can't be found and masked in a malformed URL.
  const isHidden = isSecretKey(key) || key === 'queue_url';
  return `${key} in ${setting.source}${isHidden ? '' : ` is ${shown}, but`} ${message}.`;
}

function unknownNames(inFile: Map<string, Setting>, env: NodeJS.ProcessEnv): string[] {
  const warnings: string[] = [];
  for (const [key, { value, source }] of inFile) {
    if (allKeyNames.includes(key) || splitArchKey(key)) continue;
    warnings.push(
      typeof value === 'object' && !Array.isArray(value)
        ? `The section [${key}] in ${source} is ignored, with all its keys. Remove that line.`
        : `The unknown key ${key} in ${source} is ignored.${suggest(key.toLowerCase(), allKeyNames)}`,
    );
  }
  const variables = allKeyNames.map(variableFor).flatMap((name) => [name, `${name}_FILE`]);
  for (const name of Object.keys(env)) {
    if (!name.startsWith('VIETER_') || variables.includes(name) || splitArchKey(keyOfVariable(name)))
      continue;
    warnings.push(`The unknown variable ${name} is ignored.${suggest(name, variables)}`);
  }
  return warnings;
}

const keyOfVariable = (name: string): string =>
  /^VIETER_(\w+?)(_FILE)?$/.exec(name)?.[1]?.toLowerCase() ?? '';

function unusedArchKeys(given: Map<string, Setting>, archs: unknown): string[] {
  const listed = [archs].flat().map((arch) => String(arch).toLowerCase());
  return [...given].flatMap(([key, { source }]) => {
    const arch = splitArchKey(key)?.arch;
    return arch && !listed.includes(arch)
      ? [`${key} in ${source} is for ${arch}, which arch does not list.`]
      : [];
  });
}
