import type { Command } from 'commander';
import { prepareService } from './service.js';

export function addAgentCommand(program: Command): void {
  program
    .command('agent')
    .description("run a daemon in the place of Vieter's agent, with the server's schedule, image and timeout")
    .addHelpText(
      'after',
      '\nExample:\n  VIETER_ADDRESS=http://server:8000 VIETER_API_KEY=secret vieter agent',
    )
    .action(async (_options: object, command: Command) => {
      const service = await prepareService(command);
      await (await import('../service/agent.js')).runAgent(service);
    });
}
