import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { messageOf, UserError } from '../../shared/errors.js';
import { examples } from './examples.js';
import { manPages } from './man-pages.js';
import { print } from './output.js';

/** `wholeProgram` loads every command, which the running program has not done. */
export function addManCommand(program: Command, wholeProgram: () => Promise<Command>): void {
  program
    .command('man')
    .description('write a manual page for each command')
    .argument('<folder>', 'where the pages go; it is made if it is missing')
    .addHelpText('after', examples('man ~/.local/share/man/man1'))
    .action(async (folder: string) => {
      // Reproducible builds set this variable, and so does makepkg.
      const epoch = process.env.SOURCE_DATE_EPOCH ?? '';
      const date = /^\d{1,11}$/.test(epoch) ? new Date(Number(epoch) * 1000) : new Date();
      const pages = manPages(await wholeProgram(), date);
      try {
        await mkdir(folder, { recursive: true });
        for (const { file, text } of pages) await writeFile(join(folder, file), text);
      } catch (error) {
        throw new UserError(`Cannot write to ${folder} (${messageOf(error)}). Name a writable folder.`);
      }
      print(`Wrote ${pages.length} pages to ${folder}`);
    });
}
