import { accessSync, constants, existsSync, readFileSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import { codeOf, UsageError, whyUnreadable } from '../errors.js';
import { decodeText } from './decode.js';
import { expandPath } from './values.js';

/** A value as the user gave it, and where, in words that fit into a message. */
export interface Setting {
  value: unknown;
  source: string;
}

export const USER_CONFIG_FILE = '~/.vieterrc';
export const SYSTEM_CONFIG_FILE = '/etc/vieter/vieter.toml';

/** The system's file holds the API key, so most users may not read it. They go without. */
function defaultConfigFile(): string {
  const own = expandPath(USER_CONFIG_FILE);
  if (existsSync(own)) return own;
  try {
    accessSync(SYSTEM_CONFIG_FILE, constants.R_OK);
    return SYSTEM_CONFIG_FILE;
  } catch {
    return own;
  }
}

/** The settings in the file at `given`, which must exist, or else in the default file, which need not. */
export function readConfigFile(given: string | undefined): Map<string, Setting> {
  const path = given === undefined ? defaultConfigFile() : expandPath(given);
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    if (codeOf(error) === 'ENOENT' && given === undefined) return new Map();
    throw new UsageError(
      `Cannot read the config file ${path}: ${whyUnreadable(error)}. Check the path after -f.`,
    );
  }
  const lines = text.split('\n');
  return new Map(
    Object.entries(parseToml(text, path)).map(([key, value]) => {
      const line = lines.findIndex((candidate) => keyOnLine(candidate) === key) + 1;
      return [key, { value, source: line ? `${path}, line ${line}` : path }];
    }),
  );
}

export function keyOnLine(line: string): string | undefined {
  return /^\s*\[*["']?([\w-]+)["']?\s*[=.:\]]/.exec(line)?.[1];
}

export function parseToml(text: string, path: string): Record<string, unknown> {
  try {
    // Text pasted from a web page has no-break spaces, which look like plain ones around a key.
    return parse(
      text.replace(/^[ \t\u00a0]*[\w-]+[ \t\u00a0]*=[ \t\u00a0]*/gm, (start) =>
        start.replaceAll('\u00a0', ' '),
      ),
    );
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The parser's message goes on to quote the lines nearby, which may hold a secret.
    const why = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const key = keyOnLine(text.split('\n')[error.line - 1] ?? '');
    throw new UsageError(
      `${path}, line ${error.line}${key ? ` (${key})` : ''} is not valid TOML: ${why}. ` +
        'Write each setting once, as key = "text" in straight quotes, or key = 5.',
    );
  }
}

export function variableFor(key: string): string {
  return `VIETER_${key.toUpperCase()}`;
}

/** The setting in `VIETER_KEY`, or in the file that `VIETER_KEY_FILE` names. Empty counts as unset. */
export function readVariable(key: string, env: NodeJS.ProcessEnv): Setting | undefined {
  const name = variableFor(key);
  const direct = env[name];
  const file = env[`${name}_FILE`];
  if (direct && file) throw new UsageError(`Both ${name} and ${name}_FILE are set. Unset one of them.`);
  if (direct) return { value: direct, source: name };
  if (!file) return undefined;

  const source = `${file} (${name}_FILE)`;
  let value: string;
  try {
    value = decodeText(readFileSync(expandPath(file))).trim();
  } catch (error) {
    throw new UsageError(`Cannot read ${source}: ${whyUnreadable(error)}. Check the path in that variable.`);
  }
  if (value === '') throw new UsageError(`${source} is empty. Put the value of ${key} in it.`);
  return { value, source };
}
