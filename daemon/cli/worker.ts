import type { Command } from 'commander';
import { prepareService } from './service.js';

export function addWorkerCommand(program: Command): void {
  program
    .command('worker')
    .description("run the jobs that `vieter cron` puts on Redis, on this machine's engine")
    .addHelpText(
      'after',
      '\nExample:\n  VIETER_QUEUE_URL=redis://queue:6379 VIETER_ADDRESS=http://server:8000 vieter worker',
    )
    .action(async (_options: object, command: Command) => {
      const service = await prepareService(command);
      const { requireKey } = await import('../../shared/config/load.js');
      const queue_url = requireKey(service.config.queue_url, 'queue_url');
      const { runWorker } = await import('../service/worker.js');
      await runWorker({ ...service, config: { ...service.config, queue_url } });
    });
}
