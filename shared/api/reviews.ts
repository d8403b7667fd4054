import { UserError } from '../errors.js';
import type { DiffLine } from '../review/diff.js';
import type { RecipeFile, RecipeFiles } from '../review/recipe-files.js';
import type { ReviewLevel } from '../review/settings.js';
import { unlessAbsent } from './answers.js';
import type { ApprovalRule, FirstRule } from './approval-rule.js';
import type { ApiClient, Query } from './client.js';

// Times are Unix seconds.

/**
 * A `held` change waits for a person, and a `maturing` one for its target's `min_age`. A `replaced` one was
 * overtaken, reverted or removed while it waited, and can never be approved.
 */
export const REVIEW_STATES = ['held', 'maturing', 'approved', 'rejected', 'replaced'] as const;
export type ReviewState = (typeof REVIEW_STATES)[number];

/** One exact content of a target's recipe, and what became of it. */
export interface Review {
  id: number;
  target_id: number;
  state: ReviewState;
  /** The SHA-256 of its paths, modes and contents. */
  digest: string;
  /** Where it was found. For a lone PKGBUILD, both are a hash of the file. */
  commit: string;
  fingerprint: string;
  /** The version in the PKGBUILD's text, or empty if only running it would tell. */
  version: string;
  /** Why it needs a person, the gravest first. */
  reasons: string[];
  /** Its maintainer and co-maintainers on the AUR, or null if it is not there or the AUR did not say. */
  maintainers: string[] | null;
  seen_at: number;
  /** When a maturing change is old enough, and otherwise 0. */
  matures_at: number;
  /** These three are set once it is approved or rejected. `decided_by` is a token's name, or `api_key`. */
  decided_at: number;
  decided_by: string;
  rule: ApprovalRule | '';
}

export interface ListedReview extends Review {
  name: string;
  repo: string;
}

export interface ReviewDetails extends ListedReview {
  /** The approved review that `diff` starts from, or 0 if there is none. */
  compared_with: number;
  diff: DiffLine[];
}

/** Where a reviewed target stands: the answer of `GET /api/v1/targets/:id/review`. */
export interface TargetReview {
  now: number;
  level: ReviewLevel;
  /** The recipe that is built. */
  approved?: Review;
  /** The recipe that its host had at the last look. */
  newest?: Review;
  /** The commit of that look, or empty if the recipe must be judged again. */
  checked_commit: string;
  /** Oldest first. */
  maturing: Review[];
  /** The rule that may still approve a first recipe, and since when it has applied. */
  first_rule: FirstRule | '';
  since: number;
}

/** A recipe that a daemon has found, and its judgement of it. */
export interface Proposal
  extends Pick<Review, 'commit' | 'fingerprint' | 'version' | 'reasons' | 'maintainers'> {
  files: RecipeFiles;
  /** The level and the approved review, or 0, that it was judged by. If either is out of date, it is ignored. */
  level: ReviewLevel;
  compared_with: number;
  /** Set if this is the recipe that the target's `first_rule` approves. */
  first_rule?: FirstRule;
  /** A host that had to be asked gave no answer, so nothing may pass, and it is judged again next time. */
  provisional: boolean;
  /** The maturing changes that are not known to be reverted or removed. All others are dropped. */
  still_maturing: number[];
}

/** In JSON, a file's content is Base64. */
export type EncodedFile = Omit<RecipeFile, 'content'> & { content: string };

export const encodeFiles = (files: RecipeFiles): EncodedFile[] =>
  files.map((file) => ({ ...file, content: file.content.toString('base64') }));

export const decodeFiles = (files: EncodedFile[]): RecipeFiles =>
  files.map((file) => ({ ...file, content: Buffer.from(file.content, 'base64') }));

export const isWaiting = ({ state }: Pick<Review, 'state'>): boolean =>
  state === 'held' || state === 'maturing';

const PATH = '/api/v1/reviews';
const PAGE_SIZE = 1000;

/** Vieter's own server and our first release have no review, and would drop a target's setting silently. */
export async function serverHasReview(client: ApiClient): Promise<boolean> {
  if ((await client.dialect()) !== 'vieter-ts') return false;
  return (await unlessAbsent(client.call('GET', PATH, { limit: 1 }))) !== undefined;
}

export async function requireReview(client: ApiClient): Promise<void> {
  if (await serverHasReview(client)) return;
  throw new UserError(`The server at ${client.address} cannot review recipes. Upgrade it.`);
}

/** Every review that matches, oldest first. */
export async function listReviews(client: ApiClient, filter: Query): Promise<ListedReview[]> {
  const all: ListedReview[] = [];
  for (;;) {
    const page = await client.call<ListedReview[]>('GET', PATH, {
      ...filter,
      limit: PAGE_SIZE,
      offset: all.length,
    });
    all.push(...page);
    if (page.length < PAGE_SIZE) return all;
  }
}

export const getReview = (client: ApiClient, id: number): Promise<ReviewDetails> =>
  client.call('GET', `${PATH}/${id}`);

export const decideReview = (
  client: ApiClient,
  id: number,
  verb: 'approve' | 'reject',
): Promise<ListedReview> => client.call('POST', `${PATH}/${id}/${verb}`);

export async function reviewedFiles(
  client: ApiClient,
  id: number,
  signal: AbortSignal,
): Promise<RecipeFiles> {
  return decodeFiles(await client.call('GET', `${PATH}/${id}/files`, {}, { signal }));
}

/** Resolves to null if the target is not reviewed. */
export const targetReview = (
  client: ApiClient,
  id: number,
  signal: AbortSignal,
): Promise<TargetReview | null> => client.call('GET', `/api/v1/targets/${id}/review`, {}, { signal });

export function proposeRecipe(
  client: ApiClient,
  id: number,
  proposal: Proposal,
  signal: AbortSignal,
): Promise<TargetReview | null> {
  const body = JSON.stringify({ ...proposal, files: encodeFiles(proposal.files) });
  return client.call('POST', `/api/v1/targets/${id}/review`, {}, { body, signal });
}
