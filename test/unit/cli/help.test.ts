import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../../daemon/cli/program.js';

const leaves = (command) => (command.commands.length > 0 ? command.commands.flatMap(leaves) : [command]);
const nameOf = (command) =>
  command.parent.parent ? `${command.parent.name()} ${command.name()}` : command.name();
const commands = leaves(await createProgram()).filter((command) => command.name() !== '__complete');
const page = readFileSync(new URL('../../../docs/commands.md', import.meta.url), 'utf8');

test.each(commands.map((command) => [nameOf(command), command]))(
  '%s has an example, and is in the manual',
  (name, command) => {
    let help = '';
    const writeOut = (text) => {
      help += text;
    };
    command.configureOutput({ writeOut }).outputHelp();
    expect(help).toMatch(new RegExp(`\nExamples?:\n.*vieter .*${name}`));
    expect(page).toContain(`\`${name}`);
  },
);
