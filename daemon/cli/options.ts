import type { Command } from 'commander';
import type { z } from 'zod';
import { parseLocalTime } from '../../shared/util/local-time.js';
import { InvalidArgumentError } from './commander.js';
import { printWarning } from './output.js';

interface GlobalOptions {
  configFile?: string;
  raw?: boolean;
  json?: boolean;
}

export function globalOptions(command: Command): GlobalOptions {
  return command.optsWithGlobals<GlobalOptions>();
}

const warned = new Set<string>();

/** Loads the keys of `schema` from the environment and the file after `-f`, and prints each warning once. */
export async function configFor<Schema extends z.ZodObject>(
  command: Command,
  schema: Schema,
): Promise<z.output<Schema>> {
  const { loadConfig } = await import('../../shared/config/load.js');
  const { config, warnings } = loadConfig(schema, globalOptions(command).configFile);
  for (const warning of warnings) {
    if (!warned.has(warning)) printWarning(warning);
    warned.add(warning);
  }
  return config;
}

/** A commander parser for a whole number of at least `least`. */
export function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

/** A commander parser for a local time, which gives Unix milliseconds. */
export function localTime(text: string): number {
  const time = parseLocalTime(text);
  if (time !== undefined) return time;
  throw new InvalidArgumentError("Not a valid time. Write it as YYYY-MM-DD, or as 'YYYY-MM-DD HH:MM:SS'.");
}
