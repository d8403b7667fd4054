import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { codeOf, messageOf, UsageError } from '../../shared/errors.js';
import { shellQuote } from '../../shared/util/text.js';
import { examples } from './examples.js';
import { configFor, globalOptions } from './options.js';
import { print } from './output.js';

export function addKeygenCommand(program: Command): void {
  program
    .command('keygen')
    .description('make a key with which the server signs packages and databases')
    .argument('[file]', 'where to write the private key', 'vieter-signing-key.asc')
    .option('--name <name>', 'the name that pacman shows for the key', 'Vieter repository')
    .option('--email <address>', 'an address to go with the name')
    .addHelpText('after', '\nIf signing_passphrase is set, it locks the key.')
    .addHelpText('after', examples('keygen key.asc'))
    .action(async (file: string, user: { name: string; email?: string }, command: Command) => {
      const { clientKeys } = await import('../../shared/config/keys/common.js');
      const { serverKeys } = await import('../../shared/config/keys/server.js');
      const { generateSigningKey } = await import('../server/repository/signing-key.js');
      const keys = serverKeys
        .pick({ signing_passphrase: true })
        .extend({ address: clientKeys.shape.address });
      const config = await configFor(command, keys);

      const key = await generateSigningKey(user, config.signing_passphrase).catch((error) => {
        throw new UsageError(`Cannot make a key (${messageOf(error)}). Check --name and --email.`);
      });
      const path = resolve(file);
      await writeFile(path, key.privateKey, { flag: 'wx', mode: 0o600, flush: true }).catch((error) => {
        const why =
          codeOf(error) === 'EEXIST' ? 'it exists, and may be a key that is in use' : messageOf(error);
        throw new UsageError(`Cannot write ${path}: ${why}. Name another file.`);
      });
      const address = config.address ?? 'http://localhost:8000';
      print(globalOptions(command).raw ? key.fingerprint : steps(path, key.fingerprint, address));
    });
}

/** Quotes a word for the shell where needed, since people paste these lines. */
const shellWord = (text: string): string => (/^[\w/.:@-]+$/.test(text) ? text : shellQuote(text));

function steps(path: string, fingerprint: string, address: string): string {
  return `Wrote the private key to ${path}. Keep it secret, and back it up.

Start the server with it:
  VIETER_SIGNING_KEY_FILE=${shellWord(path)} vieter server

On each client, as root, with the address at which it reaches the server:
  curl -fsS ${shellWord(`${address}/api/v1/signing-key`)} | pacman-key --add -
  pacman-key --lsign-key ${fingerprint}

Then set this under the repo in /etc/pacman.conf:
  SigLevel = Required`;
}
