import type { Command } from 'commander';
import { parseCron } from '../../shared/cron/expression.js';
import { nextTime } from '../../shared/cron/next-time.js';
import { UsageError } from '../../shared/errors.js';
import { formatLocalTime, parseLocalTime } from '../../shared/util/local-time.js';
import { examples } from './examples.js';
import { atLeast, globalOptions } from './options.js';
import { print, printJson } from './output.js';

export function addScheduleCommand(program: Command): void {
  program
    .command('schedule')
    .description('print the next times of a schedule')
    .argument('<expression...>', 'minute hour [day [month]]')
    .option('--count <n>', 'how many times to print', atLeast(1), 5)
    .option('--from <time>', "start after this local time, as 'YYYY-MM-DD HH:MM:SS' (default: now)")
    .addHelpText('after', examples("schedule '30 2 */7' --count 3"))
    .action((words: string[], options: { count: number; from?: string }, command: Command) => {
      const expression = parseCron(words.join(' '));
      let time = options.from === undefined ? Date.now() : parseLocalTime(options.from);
      if (time === undefined) {
        throw new UsageError(`--from "${options.from}" is not a valid time. Use 'YYYY-MM-DD HH:MM:SS'.`);
      }
      const { json } = globalOptions(command);
      const times: number[] = [];
      for (let printed = 0; printed < options.count; printed++) {
        time = nextTime(expression, time);
        if (json) times.push(time / 1000);
        else print(formatLocalTime(time));
      }
      if (json) printJson(times);
    });
}
