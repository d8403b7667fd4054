import type { Command } from 'commander';
import { messageOf, UserError } from '../../shared/errors.js';
import { projectVersion } from '../../shared/util/project.js';
import { CommanderError, createCommand } from './commander.js';
import { examples } from './examples.js';
import { OutputClosed, printError } from './output.js';

// Only the running command's file is loaded, and it imports what it needs inside its action. That keeps start-up
// fast.
const COMMANDS: Record<string, () => Promise<(program: Command) => void>> = {
  up: async () => (await import('./up.js')).addUpCommand,
  server: async () => (await import('./server.js')).addServerCommand,
  cron: async () => (await import('./cron.js')).addCronCommand,
  worker: async () => (await import('./worker.js')).addWorkerCommand,
  agent: async () => (await import('./agent.js')).addAgentCommand,
  status: async () => (await import('./status.js')).addStatusCommand,
  targets: async () => (await import('./targets.js')).addTargetsCommand,
  packages: async () => (await import('./packages.js')).addPackagesCommand,
  review: async () => (await import('./review.js')).addReviewCommand,
  logs: async () => (await import('./logs.js')).addLogsCommand,
  publish: async () => (await import('./publish.js')).addPublishCommand,
  staging: async () => (await import('./staging.js')).addStagingCommand,
  repos: async () => (await import('./repos.js')).addReposCommand,
  tokens: async () => (await import('./tokens.js')).addTokensCommand,
  aur: async () => (await import('./aur.js')).addAurCommand,
  build: async () => (await import('./build.js')).addBuildCommand,
  new: async () => (await import('./new.js')).addNewCommand,
  doctor: async () => (await import('./doctor.js')).addDoctorCommand,
  schedule: async () => (await import('./schedule.js')).addScheduleCommand,
  keygen: async () => (await import('./keygen.js')).addKeygenCommand,
  backup: async () => (await import('./backup.js')).addBackupCommand,
  restore: async () => (await import('./restore.js')).addRestoreCommand,
  verify: async () => (await import('./verify.js')).addVerifyCommand,
  import: async () => (await import('./import.js')).addImportCommand,
  completion: async () => (await import('./completion.js')).addCompletionCommand,
  man: async () => {
    const { addManCommand } = await import('./man.js');
    return (program) => addManCommand(program, createProgram);
  },
};

/** Builds the program with only the command that `args` start with, or with all if they name none. */
export async function createProgram(args: string[] = []): Promise<Command> {
  const program = createCommand('vieter')
    .description('A build farm and pacman repository for Arch Linux packages.')
    .version(projectVersion())
    .option(
      '-f, --config-file <path>',
      'the config file (default: ~/.vieterrc, or else /etc/vieter/vieter.toml)',
    )
    .option('-r, --raw', 'print tab-separated rows with no header')
    .option('--json', 'print JSON')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText(
      'after',
      examples('up', 'status', 'targets build hello --remote --follow', 'targets add --help'),
    )
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  const named = Object.entries(COMMANDS).filter(([name]) => name === args[0]);
  const loading = (named.length > 0 ? named : Object.entries(COMMANDS)).map(([, load]) => load());
  for (const addCommand of await Promise.all(loading)) addCommand(program);
  return program;
}

/** Runs the `vieter` command. Exits 0, 1 for a failure, or 2 for wrong usage or config. */
export async function runProgram(argv: string[]): Promise<void> {
  // The reader of a pipe may leave early, as `head` does. A service then goes on with its log file.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  try {
    await (await createProgram(argv.slice(2))).parseAsync(argv);
  } catch (error) {
    if (error instanceof OutputClosed) return;
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    printError(messageOf(error));
    process.exitCode = error instanceof UserError ? error.exitCode : 1;
  }
}
