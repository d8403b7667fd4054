import { Command, CommanderError } from 'commander';
import { messageOf, UserError } from '../../shared/errors.js';
import { projectVersion } from '../../shared/util/project.js';
import { addAurCommand } from './aur.js';
import { addBuildCommand } from './build.js';
import { addCompletionCommand } from './completion.js';
import { addCronCommand } from './cron.js';
import { addDoctorCommand } from './doctor.js';
import { addImportCommand } from './import.js';
import { addKeygenCommand } from './keygen.js';
import { addLogsCommand } from './logs.js';
import { addNewCommand } from './new.js';
import { examples } from './options.js';
import { printError, ReaderLeft } from './output.js';
import { addPublishCommand } from './publish.js';
import { addReposCommand } from './repos.js';
import { addScheduleCommand } from './schedule.js';
import { addServerCommand } from './server.js';
import { addStatusCommand } from './status.js';
import { addTargetsCommand } from './targets.js';
import { addUpCommand } from './up.js';
import { addWorkerCommand } from './worker.js';

// A command's file imports what it needs inside its action, so that no command pays for another.
const COMMANDS: ((program: Command) => void)[] = [
  addUpCommand,
  addServerCommand,
  addCronCommand,
  addWorkerCommand,
  addStatusCommand,
  addTargetsCommand,
  addLogsCommand,
  addPublishCommand,
  addReposCommand,
  addAurCommand,
  addBuildCommand,
  addNewCommand,
  addDoctorCommand,
  addScheduleCommand,
  addKeygenCommand,
  addImportCommand,
  addCompletionCommand,
];

export function createProgram(): Command {
  const program = new Command('vieter')
    .description('A build farm and pacman repository for Arch Linux packages.')
    .version(projectVersion())
    .option('-f, --config-file <path>', 'the config file (default: ~/.vieterrc)')
    .option('-r, --raw', 'print tab-separated rows with no header')
    .option('--json', 'print JSON')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', examples('up', 'status', 'targets build 1 --remote --follow', 'targets add --help'))
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  for (const addCommand of COMMANDS) addCommand(program);
  program.commands
    .find((command) => command.name() === 'keygen')
    ?.addHelpText('after', examples('keygen key.asc'));
  return program;
}

/** Runs the `vieter` command. Exits 0, 1 for a failure, or 2 for wrong usage or config. */
export async function runProgram(argv: string[]): Promise<void> {
  // The reader of a pipe may leave early, as `head` does. A service then goes on with its log file.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  try {
    await createProgram().parseAsync(argv);
  } catch (error) {
    if (error instanceof ReaderLeft) return;
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    printError(messageOf(error));
    process.exitCode = error instanceof UserError ? error.exitCode : 1;
  }
}
