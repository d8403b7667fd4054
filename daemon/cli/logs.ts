import { once } from 'node:events';
import type { Command } from 'commander';
import type { Query } from '../../shared/api/client.js';
import { outcomeOf } from '../../shared/api/status.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { formatDuration, formatSize } from '../../shared/util/text.js';
import { InvalidArgumentError, Option } from './commander.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { logPrinter } from './log-printer.js';
import { atLeast, globalOptions, localTime } from './options.js';
import { printJson, printTable, stdoutSignal } from './output.js';
import { printChange } from './print-change.js';
import { connectToTarget, TARGET_HELP } from './target-argument.js';
import { readTargetLabels } from './target-results.js';
import { watchBuild } from './watch-build.js';

/** Times are Unix milliseconds. */
interface ListOptions {
  limit: number;
  offset: number;
  target?: string;
  arch?: string;
  today?: boolean;
  day?: number;
  before?: number;
  after?: number;
  failed?: boolean;
  code?: string[];
  newest?: boolean;
}

const timeOf = (seconds: number): string => formatLocalTime(seconds * 1000);

export function addLogsCommand(program: Command): void {
  const logs = program.command('logs').description('read the logs of builds');
  const withId = (name: string, description: string): Command =>
    logs
      .command(name)
      .description(description)
      .argument('<id>', "the log's id", atLeast(1))
      .addHelpText('after', examples(`logs ${name} 12`));

  logs
    .command('list')
    .description('list logs, oldest first')
    .option('-l, --limit <n>', 'the most logs to list', atLeast(1), 25)
    .option('-o, --offset <n>', 'how many to skip', atLeast(0), 0)
    .option('--target <target>', `only those of this one: ${TARGET_HELP}`)
    .option('--arch <name>', 'only those for this architecture')
    .addOption(
      new Option('-t, --today', 'only builds that started today').conflicts(['day', 'before', 'after']),
    )
    .addOption(
      new Option('-d, --day <date>', 'only those of this day, as YYYY-MM-DD')
        .argParser(localTime)
        .conflicts(['before', 'after']),
    )
    .option('--before <time>', 'only those that started before this local time', localTime)
    .option('--after <time>', 'only those that started after it', localTime)
    .option('--failed', 'only those with an exit code other than 0')
    .option('--code <codes>', 'only these exit codes, or all but one with !; may be repeated', exitCodes)
    .option('--newest', 'newest first')
    .addHelpText('after', examples('logs list --failed --today', 'logs list --target hello --newest -l 5'))
    .action(async (options: ListOptions, command: Command) => {
      const { listLogs } = await import('../../shared/api/logs.js');
      const client = await connect(command);
      if (options.newest) await client.requireOurServer('--newest');
      const { resolveTarget } = await import('../../shared/api/resolve-target.js');
      const target = options.target === undefined ? undefined : await resolveTarget(client, options.target);
      const list = await listLogs(client, { ...filterOf(options), target });
      const { json, raw } = globalOptions(command);
      if (json) return printJson(list);
      // Scripts count on Vieter's four columns.
      const nameOf = raw ? String : await readTargetLabels(client);
      const rows = list.map((log) => [
        ...[log.id, nameOf(log.target_id), timeOf(log.start_time), log.exit_code],
        ...(raw ? [] : [outcomeOf(log), log.version ?? '']),
      ]);
      printTable(['id', 'target', 'start time', 'exit code', 'outcome', 'version'], rows, raw);
    });

  withId('info', 'show when a build ran, and how it ended').action(
    async (id: number, _options: object, command: Command) => {
      const { getLog } = await import('../../shared/api/logs.js');
      const client = await connect(command);
      const log = await getLog(client, id);
      const { json, raw } = globalOptions(command);
      if (json) return printJson(log);
      const fields = {
        id,
        target: raw ? log.target_id : (await readTargetLabels(client))(log.target_id),
        arch: log.arch,
        'start time': timeOf(log.start_time),
        'end time': timeOf(log.end_time),
        duration: formatDuration((log.end_time - log.start_time) * 1000),
        'exit code': log.exit_code,
        outcome: outcomeOf(log),
        version: log.version ?? '',
        ...(log.peak_memory && { 'peak memory': raw ? log.peak_memory : formatSize(log.peak_memory) }),
      };
      printTable([], Object.entries(fields), raw);
    },
  );

  withId('content', "print a build's output; with --raw, a file or pipe gets its exact bytes").action(
    async (id: number, _options: object, command: Command) => {
      const { logContent } = await import('../../shared/api/logs.js');
      const { stdout } = process;
      const write =
        globalOptions(command).raw && !stdout.isTTY
          ? (chunk: Buffer) => stdout.write(chunk)
          : logPrinter(stdout);
      const signal = stdoutSignal();
      for await (const chunk of await logContent(await connect(command), id, signal)) {
        write(chunk);
        if (stdout.writableNeedDrain)
          await once(stdout, 'drain', { signal }).catch(() => signal.throwIfAborted());
      }
    },
  );

  logs
    .command('follow')
    .description("print a target's running build as it goes, and exit 1 if it fails")
    .argument('<target>', TARGET_HELP)
    .option('--arch <name>', 'the architecture (default: the one that is building)')
    .addHelpText('after', examples('logs follow hello'))
    .action(async (word: string, options: { arch?: string }, command: Command) => {
      const { outputPosition } = await import('../../shared/api/follow.js');
      const { client, id } = await connectToTarget(command, word);
      const log = await watchBuild(command, client, await outputPosition(client, id, options));
      if (globalOptions(command).json) printJson(log);
    });

  withId('remove', 'remove a log').action(async (id: number, _options: object, command: Command) => {
    const { removeLog } = await import('../../shared/api/logs.js');
    await removeLog(await connect(command), id);
    printChange(command, { text: `Removed log ${id}.`, json: { id } });
  });
}

function exitCodes(text: string, earlier: string[] = []): string[] {
  if (/^!?-?\d{1,10}(,!?-?\d{1,10})*$/.test(text)) return [...earlier, text];
  throw new InvalidArgumentError("Give whole numbers, as in 1,2 or '!0'.");
}

function filterOf(options: ListOptions): Query {
  const { limit, offset, arch } = options;
  const day = options.today ? Date.now() : options.day;
  // The server's bounds are exclusive, and a day is not always 24 hours long.
  const [after, before] =
    day === undefined
      ? [options.after, options.before]
      : [new Date(day).setHours(0, 0, 0, 0) - 1000, new Date(day).setHours(24, 0, 0, 0)];
  const seconds = (time?: number): number | undefined => time && Math.max(1, time / 1000);
  return {
    limit,
    offset,
    arch,
    after: seconds(after),
    before: seconds(before),
    exit_codes: [...(options.failed ? ['!0'] : []), ...(options.code ?? [])].join(',') || undefined,
    order: options.newest ? 'desc' : undefined,
  };
}
