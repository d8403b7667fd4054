import type { Command } from 'commander';
import { describeReview } from '../../shared/api/review-text.js';
import {
  decideReview,
  getReview,
  listReviews,
  REVIEW_STATES,
  type ReviewDetails,
  requireReview,
} from '../../shared/api/reviews.js';
import { formatAgo } from '../../shared/api/status-text.js';
import { messageOf } from '../../shared/errors.js';
import { plural } from '../../shared/util/text.js';
import { Option } from './commander.js';
import { clientFor, connect } from './connect.js';
import { examples } from './examples.js';
import { atLeast, configFor, globalOptions } from './options.js';
import { print, printError, printJson, printTable } from './output.js';
import { printChange } from './print-change.js';
import { printReview, printReviewAsJson } from './review-output.js';
import { TARGET_HELP } from './target-argument.js';

const ID_HELP = 'the id of a review, as `review list` shows it';
const readId = atLeast(1);
const readIds = (text: string, earlier: number[] = []): number[] => [...earlier, readId(text)];

export function addReviewCommand(program: Command): void {
  const review = program.command('review').description('decide on the changes to recipes that wait for you');

  review
    .command('list')
    .description('list the changes that wait')
    .argument('[target]', TARGET_HELP)
    .addOption(new Option('--state <state>', 'list those in this state').choices([...REVIEW_STATES, 'any']))
    .addHelpText('after', examples('review list', 'review list yay-bin --state any'))
    .action(list);

  review
    .command('show')
    .description('show why a change waits, and its diff against the approved recipe')
    .argument('<id>', ID_HELP, readId)
    .addHelpText('after', examples('review show 12'))
    .action(async (id: number, _options: object, command: Command) => {
      const client = await connect(command);
      await requireReview(client);
      const details: ReviewDetails = await getReview(client, id);
      if (globalOptions(command).json) printReviewAsJson(details);
      else printReview(details);
    });

  for (const [verb, description] of [
    ['approve', 'approve changes, and build them'],
    ['reject', 'reject changes; the approved recipe stays in use'],
  ] as const) {
    review
      .command(verb)
      .description(description)
      .argument('<id...>', ID_HELP, readIds)
      .addHelpText('after', examples(`review ${verb} 12 13`))
      .action((ids: number[], _options: object, command: Command) => decide(command, ids, verb));
  }

  review
    .command('enable')
    .description('turn review on for every AUR target that has it off')
    .addOption(new Option('--review <level>', 'the level to set').choices(['risky', 'all']).default('risky'))
    .addHelpText('after', examples('review enable'))
    .action(enable);
}

async function list(
  word: string | undefined,
  { state }: { state?: string },
  command: Command,
): Promise<void> {
  const { resolveTarget } = await import('../../shared/api/resolve-target.js');
  const client = await connect(command);
  await requireReview(client);
  const target = word === undefined ? undefined : await resolveTarget(client, word);
  const reviews = await listReviews(client, { target, state });
  const { json, raw } = globalOptions(command);
  if (json) return printJson(reviews);
  if (!raw && reviews.length === 0) return print(state ? 'There is no such review.' : 'No change waits.');
  const now = Date.now() / 1000;
  const rows = reviews.map((one) => [
    one.id,
    ...(raw ? [one.target_id, one.name] : [`${one.name} (${one.target_id})`]),
    one.version,
    one.state,
    raw ? one.seen_at : formatAgo(one.seen_at, now),
    describeReview(one, now),
  ]);
  printTable(['id', 'target', 'version', 'state', 'seen', 'why'], rows, raw);
}

/** One refusal does not keep the other ids from being decided. */
async function decide(command: Command, ids: number[], verb: 'approve' | 'reject'): Promise<void> {
  const client = await connect(command);
  await requireReview(client);
  for (const id of new Set(ids)) {
    try {
      const review = await decideReview(client, id, verb);
      const subject = `${review.name} ${review.version}`.trim();
      printChange(command, { text: `Review ${id} (${subject}) is ${review.state}.`, json: review });
    } catch (error) {
      printError(messageOf(error));
      process.exitCode = 1;
    }
  }
}

async function enable({ review }: { review: string }, command: Command): Promise<void> {
  const { aurKeys } = await import('../../shared/config/keys/aur.js');
  const { unreviewedAurTargets } = await import('../../shared/aur/review.js');
  const { editTarget } = await import('../../shared/api/targets.js');
  const config = await configFor(command, aurKeys);
  const client = await clientFor(config);
  await requireReview(client);
  const ids = (await unreviewedAurTargets(client, config.aur_url)).map(({ id }) => id);
  for (const id of ids) await editTarget(client, id, { review });
  const text =
    ids.length > 0
      ? `Turned review on for ${plural(ids.length, 'AUR target')}. The recipe that each last published is approved.`
      : 'No AUR target has its review off.';
  printChange(command, { text, json: { ids } });
}
