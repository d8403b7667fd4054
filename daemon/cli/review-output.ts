import { describeBaseline, describeReview } from '../../shared/api/review-text.js';
import { isWaiting, type ReviewDetails } from '../../shared/api/reviews.js';
import { formatAgo } from '../../shared/api/status-text.js';
import type { DiffLine } from '../../shared/review/diff.js';
import { visible } from '../../shared/review/visible.js';
import { printable } from '../../shared/util/text.js';
import { hasColour, print, printStyled } from './output.js';

// A diff does not go through `print`, which masks the login in a URL. A recipe could hide a command there.

/** The mark before each kind of line, and its colour. No line of a recipe can pass for a header or a note. */
const LOOKS: Record<DiffLine['kind'], [mark: string, style: number]> = {
  file: ['=== ', 1],
  hunk: ['', 36],
  note: ['! ', 33],
  added: ['+', 32],
  removed: ['-', 31],
  context: [' ', 0],
};

export function printReview(review: ReviewDetails): void {
  const { id, name, target_id, repo, version, state, reasons, seen_at, diff } = review;
  const now = Date.now() / 1000;
  printStyled('heading', `Review ${id}: ${`${name} ${version}`.trim()} is ${state}`);
  print(`Target ${target_id} in ${repo}, first seen ${formatAgo(seen_at, now)}.`);
  if (state !== 'held') print(describeReview(review, now));
  if (reasons.length > 0) print('');
  for (const reason of reasons) printStyled('bad', `- ${reason}`);
  if (state === 'replaced') return;

  print(`\n${describeBaseline(review)}`);
  const isColoured = hasColour(process.stdout);
  for (const { kind, text } of diff) {
    const [mark, style] = LOOKS[kind];
    const line = mark + visible(text);
    process.stdout.write(
      `${kind === 'file' ? '\n' : ''}${isColoured ? `\u001b[${style}m${line}\u001b[0m` : line}\n`,
    );
  }
  if (isWaiting(review)) print(`\nvieter review approve ${id}\nvieter review reject ${id}`);
}

export function printReviewAsJson(review: ReviewDetails): void {
  process.stdout.write(`${printable(JSON.stringify(review))}\n`);
}
