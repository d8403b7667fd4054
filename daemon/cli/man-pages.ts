import type { Command } from 'commander';
import { SYSTEM_CONFIG_FILE, USER_CONFIG_FILE } from '../../shared/config/sources.js';
import { projectVersion } from '../../shared/util/project.js';

interface ManPage {
  file: string;
  text: string;
}

type Item = [term: string, description: string];

/** What the page of the program itself has beyond its help. */
const PROGRAM_SECTIONS: Record<string, Item[]> = {
  ENVIRONMENT: [
    ['VIETER_SOME_KEY', 'sets the config key some_key, and wins over the config file'],
    ['VIETER_SOME_KEY_FILE', 'names a file that holds the value of some_key'],
  ],
  FILES: [
    [USER_CONFIG_FILE, 'the config file, in TOML'],
    [
      SYSTEM_CONFIG_FILE,
      `the config file of the systemd units, and of users who have no ${USER_CONFIG_FILE}`,
    ],
  ],
  'EXIT STATUS': [
    ['0', 'success'],
    ['1', 'a failure'],
    ['2', 'wrong usage or config'],
  ],
};

/** The pages of `command` and of all commands below it, in the man(7) language. */
export function manPages(command: Command, date: Date): ManPage[] {
  return [
    { file: `${pageName(command)}.1`, text: render(command, date) },
    ...subcommandsOf(command).flatMap((inner) => manPages(inner, date)),
  ];
}

/** Leaves out hidden commands, and the `help` that commander adds. */
const subcommandsOf = (command: Command): Command[] =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((inner) => command.commands.includes(inner));

const pageName = (command: Command): string =>
  command.parent ? `${pageName(command.parent)}-${command.name()}` : command.name();

function render(command: Command, date: Date): string {
  const help = command.createHelp();
  const name = pageName(command);
  const [, notes = '', examples = ''] = /^(.*?)(?:\nExamples?:\n(.*))?$/s.exec(extraHelpOf(command)) ?? [];
  const description = command.description();
  const related = [command.parent ?? [], command.parent?.parent ?? [], subcommandsOf(command)].flat();
  const sections: Record<string, string[]> = {
    NAME: [`${roff(name)} \\- ${roff(description)}`],
    SYNOPSIS: [roff(help.commandUsage(command))],
    DESCRIPTION: [description.replace(/^(.)(.*?)\.?$/s, (_, first, rest) => `${first.toUpperCase()}${rest}.`)]
      .concat(notes.split(/\n\n+/).filter((paragraph) => paragraph.trim() !== ''))
      .flatMap((paragraph, at) => [...(at > 0 ? ['.PP'] : []), ...paragraph.trim().split('\n').map(roff)]),
    COMMANDS: list(subcommandsOf(command).map((inner) => [inner.name(), inner.description()])),
    ARGUMENTS: list(help.visibleArguments(command).map((one) => [one.name(), help.argumentDescription(one)])),
    OPTIONS: list(help.visibleOptions(command).map((one) => [one.flags, help.optionDescription(one)])),
    'GLOBAL OPTIONS': list(
      help.visibleGlobalOptions(command).map((one) => [one.flags, help.optionDescription(one)]),
    ),
    ...Object.fromEntries(
      Object.entries(command.parent ? {} : PROGRAM_SECTIONS).map(([title, items]) => [title, list(items)]),
    ),
    EXAMPLES: examples ? ['.nf', ...examples.trim().split(/\n */).map(roff), '.fi'] : [],
    'SEE ALSO': related
      .map(pageName)
      .sort()
      .map((page, at) => `.BR ${roff(page)} (1)${at < related.length - 1 ? ',' : ''}`),
  };
  const lines = [
    `.TH ${roff(name.toUpperCase())} 1 ${date.toISOString().slice(0, 10)} "vieter ${projectVersion()}"`,
    // Hyphenation would break flags and keys.
    '.nh',
    '.ad l',
    ...Object.entries(sections).flatMap(([title, body]) =>
      body.length > 0 ? [`.SH ${title}`, ...body] : [],
    ),
  ];
  return `${lines.join('\n')}\n`;
}

/** The text that `addHelpText` gave the command. commander tells it only by printing the whole help. */
function extraHelpOf(command: Command): string {
  const pieces: string[] = [];
  command.configureOutput({ writeOut: (text) => void pieces.push(text) }).outputHelp();
  return pieces.slice(1).join('');
}

const list = (items: Item[]): string[] =>
  items.flatMap(([term, description]) => ['.TP', `\\fB${roff(term)}\\fR`, roff(description) || '\\&']);

/** Formatters turn these ASCII characters into typographic ones, which a shell would not take when pasted. */
const ESCAPES: Record<string, string> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '`': '\\(ga',
  '~': '\\(ti',
  '^': '\\(ha',
};

/** One line of text, written so that no part of it is taken for markup. */
function roff(text: string): string {
  const codeOf = (character: string): string =>
    (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  return text
    .trim()
    .replace(/\s+/g, ' ')
    .replace(/[\\\-'`~^]|[^ -~]/gu, (character) => ESCAPES[character] ?? `\\[u${codeOf(character)}]`)
    .replace(/^\./, '\\&.');
}
