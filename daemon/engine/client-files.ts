import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, UsageError } from '../../shared/errors.js';
import { parseJson } from '../../shared/util/json.js';
import { printable } from '../../shared/util/text.js';

export type Environment = Record<string, string | undefined>;

export const homeFolder = (env: Environment): string => env.HOME || homedir();

/** Where the docker command keeps its config, its contexts and its default TLS files. */
export const dockerFolder = (env: Environment): string =>
  env.DOCKER_CONFIG || join(homeFolder(env), '.docker');

export const dockerConfigPath = (env: Environment): string => join(dockerFolder(env), 'config.json');

/** Undefined if there is no such file. */
export function readClientFile(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw new UsageError(`Cannot read ${path} (${codeOf(error)}). Make it a file that this user can read.`);
  }
}

/**
 * Parses JSON that comes from `source`. As in docker, empty text is an empty object. An error never
 * quotes the text, which may hold passwords.
 */
export function parseClientJson<T>(text: string, source: string, schema: z.ZodType<T>): T {
  const json = text.trim() === '' ? {} : parseJson(text);
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const field = printable(result.error.issues[0]?.path.join('.') ?? '');
  const problem = field ? `its ${field} is missing or has the wrong type` : 'it is not a JSON object';
  throw new UsageError(`Cannot use ${source}: ${problem}. Correct or remove it.`);
}

/** Go writes and reads null for an empty value. */
export const optionalText = z.string().nullish();
