import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { codeOf, UserError } from '../errors.js';
import { shellQuote } from '../util/text.js';
import type { Scaffold } from './declarations.js';
import { substitute, type Values } from './variables.js';

/** The limits stop a recursive macro, which would never end. */
const M4_LIMITS = { timeout: 30_000, maxBuffer: 64 * 1024 ** 2 };

export const FILTER_SUFFIX = /(?<=[^/])\.(envsubst|m4)$/;

/** The content of a template's file, after the filter that its suffix names. */
export async function filteredContent(path: string, scaffold: Scaffold, values: Values): Promise<Buffer> {
  const filter = FILTER_SUFFIX.exec(path)?.[1];
  if (filter === 'm4') return await runM4(path, values);
  const content = await readFile(path);
  if (!filter) return content;
  // Latin-1 maps each byte to itself, so the rest of the file is kept whatever its encoding.
  const encoded = [...values].map(([name, value]): [string, string] => {
    const text = scaffold.variables[name]?.quote ? shellQuote(value) : value;
    return [name, Buffer.from(text).toString('latin1')];
  });
  return Buffer.from(substitute(content.toString('latin1'), new Map(encoded)), 'latin1');
}

function runM4(path: string, values: Values): Promise<Buffer> {
  const args = [...[...values].map(([name, value]) => `-D${name}=${value}`), `./${basename(path)}`];
  return new Promise((resolve, reject) => {
    const options = { ...M4_LIMITS, cwd: dirname(path), encoding: 'buffer' } as const;
    execFile('m4', args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      if (codeOf(error) === 'ENOENT') return reject(new UserError(`${path} needs m4. Install it.`));
      // The error's own message is not used, since it lists the arguments, which may hold a secret.
      const why = stderr.toString().trim() || 'it ran too long or wrote too much. Look for a recursive macro';
      reject(new UserError(`m4 failed on ${path}: ${why}`));
    }).stdin?.end();
  });
}
