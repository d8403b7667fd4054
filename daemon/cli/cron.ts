import type { Command } from 'commander';
import { formatDuration } from '../../shared/util/text.js';
import type { FinishedRun } from '../scheduler/arch-scheduler.js';
import { globalOptions } from './options.js';
import { print, printTable } from './output.js';
import { prepareService } from './service.js';

export function addCronCommand(program: Command): void {
  program
    .command('cron')
    .description("build the server's targets on their schedules")
    .option(
      '--once',
      'run every target that is not paused, serve waiting requests, wait, print a summary, and exit 1 if any failed or is still staged',
    )
    .addHelpText(
      'after',
      '\nExample:\n  VIETER_ADDRESS=http://localhost:8000 VIETER_API_KEY=secret vieter cron --once',
    )
    .action(async (options: { once?: boolean }, command: Command) => {
      const service = await prepareService(command);
      const { runDaemon, runOnce } = await import('../service/daemon.js');
      if (!options.once) return await runDaemon(service);

      const { failsOnce } = await import('../builder/job.js');
      const { config, signals } = service;
      const summaries = await runOnce(service);
      if (config.log_format === 'json' || globalOptions(command).json) printSummaryLine(summaries);
      else printSummary(summaries, config.arch.join(', '));
      if (signals.drain.aborted || summaries.some(({ result }) => failsOnce(result.outcome)))
        process.exitCode = 1;
    });
}

function printSummary(summaries: FinishedRun[], arch: string): void {
  if (summaries.length === 0) {
    print(`No target ran for ${arch}. Add one with \`vieter targets add URL REPO\`.`);
    return;
  }
  printTable(
    ['id', 'target', 'arch', 'outcome', 'version', 'time', 'note'],
    summaries.map(({ target, arch, result: { outcome, version, message }, duration }) => [
      target.id,
      target.name,
      arch,
      outcome,
      version,
      formatDuration(duration),
      outcome === 'unchanged' ? '' : message,
    ]),
  );
  const counts = new Map<string, number>();
  for (const { result } of summaries) counts.set(result.outcome, (counts.get(result.outcome) ?? 0) + 1);
  print([...counts].map(([outcome, count]) => `${count} ${outcome}`).join(', '));
}

/** A collector reads standard output, so the summary is one more JSON line. */
function printSummaryLine(summaries: FinishedRun[]): void {
  const targets = summaries.map(({ target, arch, result: { outcome, version, message }, duration }) => ({
    target_id: target.id,
    target: target.name,
    arch,
    outcome,
    version,
    duration: Math.round(duration) / 1000,
    message,
  }));
  print(JSON.stringify({ level: 'info', time: new Date().toISOString(), msg: 'Summary', targets }));
}
