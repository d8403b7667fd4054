import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import type { OutputPosition } from '../../shared/api/follow.js';
import type { LogRecord } from '../../shared/api/types.js';
import { UserError } from '../../shared/errors.js';
import { logPrinter } from './log-printer.js';
import { globalOptions } from './options.js';
import { printNote, stdoutSignal } from './output.js';

/** Prints a build on the farm as it goes, and sets the exit code. If none is under way, prints the last one. */
export async function watchBuild(
  command: Command,
  client: ApiClient,
  position: OutputPosition,
): Promise<LogRecord> {
  const { followBuild } = await import('../../shared/api/follow.js');
  const { listLogs, logContent } = await import('../../shared/api/logs.js');
  const { target, arch, expected } = position;
  const onOutput = logPrinter(globalOptions(command).json ? process.stderr : process.stdout);
  const signal = stdoutSignal();

  let log = await followBuild(client, position, { onOutput, onNote: printNote, signal });
  if (!log && expected) {
    throw new UserError(
      `The run of target ${target} left no log: nothing had changed, it was cancelled before its start, or its daemon is gone. See \`vieter status\`.`,
    );
  }
  if (!log) {
    [log] = await listLogs(client, { target, arch, order: 'desc', limit: 1 });
    if (!log)
      throw new UserError(
        `Target ${target} has not been built. \`vieter targets build ${target} --remote --follow\` starts it.`,
      );
    printNote(`Target ${target} is not building. This is its last log, ${log.id}.`);
    for await (const chunk of await logContent(client, log.id, signal)) onOutput(chunk);
  }
  if (log.exit_code !== 0) process.exitCode = 1;
  return log;
}
