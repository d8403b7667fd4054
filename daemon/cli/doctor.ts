import type { Command } from 'commander';
import { messageOf, UsageError } from '../../shared/errors.js';
import type { DoctorCheck } from '../service/doctor.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson } from './output.js';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description(
      'check the config, server, key, review, queue, engine, limits, base image, git and free disk',
    )
    .option('--no-engine', 'leave out the engine, its limits and the base image, where nothing is built')
    .addHelpText('after', examples('-f /etc/vieter.toml doctor'))
    .action(async ({ engine }: { engine: boolean }, command: Command) => {
      const { allKeys } = await import('../../shared/config/keys/all.js');
      const { loadConfig } = await import('../../shared/config/load.js');
      const { runDoctor } = await import('../service/doctor.js');
      const { configFile, json } = globalOptions(command);
      const checks: DoctorCheck[] = [];
      const show = (check: DoctorCheck): void => {
        checks.push(check);
        if (check.status === 'fault') process.exitCode ??= 1;
        if (!json)
          print(
            `${check.status.padEnd(8)}${check.name.padEnd(12)}${check.detail.replaceAll('\n', `\n${' '.repeat(20)}`)}`,
          );
      };

      try {
        const { config, warnings } = loadConfig(allKeys, configFile);
        show({ name: 'config', status: 'ok', detail: warnings.join('\n') || 'every key is valid' });
        for await (const check of runDoctor(config, engine)) show(check);
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        process.exitCode = error.exitCode;
        show({ name: 'config', status: 'fault', detail: messageOf(error) });
      }
      if (json) printJson(checks);
    });
}
