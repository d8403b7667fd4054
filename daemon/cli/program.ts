import { Command, CommanderError } from 'commander';
import { messageOf, UserError } from '../../shared/errors.js';
import { projectVersion } from '../../shared/util/project.js';
import { addAurCommand } from './aur.js';
import { addBuildCommand } from './build.js';
import { addCronCommand } from './cron.js';
import { addDoctorCommand } from './doctor.js';
import { addKeygenCommand } from './keygen.js';
import { printError } from './output.js';
import { addReposCommand } from './repos.js';
import { addScheduleCommand } from './schedule.js';
import { addServerCommand } from './server.js';
import { addTargetsCommand } from './targets.js';
import { addUpCommand } from './up.js';
import { addWorkerCommand } from './worker.js';

// A command's file imports what it needs inside its action, so that no command pays for another.
const COMMANDS: ((program: Command) => void)[] = [
  addUpCommand,
  addServerCommand,
  addCronCommand,
  addWorkerCommand,
  addTargetsCommand,
  addReposCommand,
  addAurCommand,
  addBuildCommand,
  addDoctorCommand,
  addScheduleCommand,
  addKeygenCommand,
];

/** Runs the `vieter` command. Exits 0, 1 for a failure, or 2 for wrong usage or config. */
export async function runProgram(argv: string[]): Promise<void> {
  // The reader of a pipe may leave early, as `head` does. A service then goes on with its log file.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  const program = new Command('vieter')
    .description('A build farm and pacman repository for Arch Linux packages.')
    .version(projectVersion())
    .option('-f, --config-file <path>', 'the config file (default: ~/.vieterrc)')
    .option('-r, --raw', 'print tab-separated rows with no header')
    .option('--json', 'print JSON')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  for (const addCommand of COMMANDS) addCommand(program);

  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    printError(messageOf(error));
    process.exitCode = error instanceof UserError ? error.exitCode : 1;
  }
}
