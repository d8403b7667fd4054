import type { Command } from 'commander';
import { describeDiagnosis } from '../../shared/api/diagnosis.js';
import {
  describeOrigin,
  describeTriggers,
  type Explanation,
  type RelatedTarget,
} from '../../shared/api/explanation.js';
import { describePhase, formatAgo } from '../../shared/api/status-text.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson, printStyled, printTable } from './output.js';
import { connectToTarget, TARGET_HELP } from './target-argument.js';

export function addWhyCommand(targets: Command): void {
  targets
    .command('why')
    .description(
      'show what a target was built from, what it waits for, what needs it, and what builds it next',
    )
    .argument('<target>', TARGET_HELP)
    .addHelpText('after', examples('targets why hello'))
    .action(async (word: string, _options: object, command: Command) => {
      const { unlessAbsent } = await import('../../shared/api/answers.js');
      const { getTarget } = await import('../../shared/api/targets.js');
      const { UserError } = await import('../../shared/errors.js');
      const { client, id } = await connectToTarget(command, word);
      await client.requireOurServer('vieter targets why');
      await getTarget(client, id);
      const all = await unlessAbsent(client.call<Explanation[]>('GET', `/api/v1/targets/${id}/why`));
      if (!all) throw new UserError(`The server at ${client.address} is too old for this. Upgrade it.`);

      const { json, raw } = globalOptions(command);
      if (json) return printJson(all);
      for (const explanation of all) {
        const { name, repo, arch } = explanation.status;
        if (!raw) printStyled('heading', `${name} (target ${id}, ${repo}/${arch})`);
        for (const [title, lines] of partsOf(explanation)) {
          if (raw)
            printTable(
              [],
              lines.map((line) => [arch, title, line]),
              true,
            );
          else print([`  ${title}:`, ...lines].join('\n    '));
        }
      }
    });
}

function partsOf(explanation: Explanation): [title: string, lines: string[]][] {
  const { now, status, known, waits_for, depends_on, needed_by } = explanation;
  const { outcome, ended, diagnosis, target_id, phase } = status;
  const names = (related: RelatedTarget[]): string[] => [
    related.map(({ name }) => name).join(', ') ||
      (known ? 'No other target.' : 'Its recipe has not been read yet.'),
  ];
  const state = [
    phase !== 'idle' && `It is ${describePhase(status)}.`,
    outcome ? `Last outcome: ${outcome}, ${formatAgo(ended, now)}.` : 'No build has ended yet.',
    ...(diagnosis ? describeDiagnosis(diagnosis, target_id) : []),
  ];
  return [
    ['State', state.filter((line) => line !== false)],
    ['Built from', describeOrigin(explanation)],
    ['Waits for', waits_for.length > 0 ? waits_for : ['Nothing.']],
    ['Needs', names(depends_on)],
    ['Needed by', names(needed_by)],
    ['Builds next', describeTriggers(explanation)],
  ];
}
