import type { Command, Option } from 'commander';
import { Argument } from './commander.js';
import { examples } from './examples.js';

// Each script gets its words from `vieter __complete`, so it never goes stale. If there are none, it
// completes file names.
const SCRIPTS: Record<string, string> = {
  bash: `_vieter() {
  mapfile -t COMPREPLY < <(vieter __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _vieter vieter
`,
  zsh: `#compdef vieter
_vieter() {
  local -a found
  found=(\${(f)"$(vieter __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _vieter ]]; then _vieter; else compdef _vieter vieter; fi
`,
  fish: `function __vieter_words
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -e words[1]
    vieter __complete -- $words "$current" 2>/dev/null; or __fish_complete_path "$current"
end
complete -c vieter -f -a '(__vieter_words)'
`,
};

export function addCompletionCommand(program: Command): void {
  program
    .command('completion')
    .description('print the completion script for a shell')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .addHelpText('after', examples('completion bash > ~/.local/share/bash-completion/completions/vieter'))
    .action((shell: string) => void process.stdout.write(SCRIPTS[shell] ?? ''));

  program
    .command('__complete', { hidden: true })
    .argument('[words...]')
    .action(async (words: string[]) => {
      const typed = words.at(-1) ?? '';
      const found = (await candidates(program, words.slice(0, -1), typed)).filter((word) =>
        word.startsWith(typed),
      );
      process.stdout.write(found.map((word) => `${word}\n`).join(''));
      if (found.length === 0) process.exitCode = 1;
    });
}

/** What may follow the words in `before`. */
async function candidates(program: Command, before: string[], typed: string): Promise<readonly string[]> {
  const help = program.createHelp();
  let command = program;
  let position = 0;
  /** The flag whose value comes next. */
  let open: Option | undefined;
  let configFile: string | undefined;
  for (const word of before) {
    const option = [...command.options, ...program.options].find(
      ({ long, short }) => word === long || word === short,
    );
    const inner = command.commands.find((candidate) => candidate.name() === word);
    if (open?.long === '--config-file') configFile = word;
    if (open) open = undefined;
    else if (word.startsWith('-')) open = option?.required ? option : undefined;
    else if (inner) command = inner;
    else position++;
  }
  const fromServer = async (placeholder: string): Promise<string[]> =>
    await (await import('./complete-names.js')).namesFor(placeholder, typed, configFile);
  if (open) return open.argChoices ?? (await fromServer(open.name()));
  if (typed.startsWith('-'))
    return [
      ...new Set([...help.visibleOptions(command), ...program.options].flatMap(({ long }) => long ?? [])),
    ];
  if (command.commands.length > 0) return help.visibleCommands(command).map((inner) => inner.name());
  if (command.name() === 'new' && position === 0) {
    const { findScaffolds } = await import('../../shared/scaffold/declarations.js');
    return findScaffolds(process.cwd()).map(({ name }) => name);
  }
  const argument = command.registeredArguments.find(
    ({ variadic }, at) => at === position || (variadic && at < position),
  );
  return argument ? (argument.argChoices ?? (await fromServer(argument.name()))) : [];
}
