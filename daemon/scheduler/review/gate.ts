import PQueue from 'p-queue';
import type { ApiClient } from '../../../shared/api/client.js';
import {
  type Proposal,
  proposeRecipe,
  reviewedFiles,
  type TargetReview,
  targetReview,
} from '../../../shared/api/reviews.js';
import { aurBaseOf } from '../../../shared/aur/package-base.js';
import { recipeDigest } from '../../../shared/review/recipe-files.js';
import type { BuildHost } from '../../builder/build-context.js';
import type { CurrentRecipe } from '../../builder/inputs.js';
import type { Location } from '../../git/fetch-recipe.js';
import { type NewestRecipe, type RecipeContent, RecipeReader } from '../../git/read-recipe.js';
import type { AurIndex } from '../aur/aur-index.js';
import type { AurListing } from '../aur/aur-state.js';
import { because, inFolder, Judge, type Judgement, joinJudgements } from './judge.js';
import { lastPublished, reportVanishedCommit } from './last-published.js';
import { type AurAnswer, askAur, judgeMaintainers, maintainersIn } from './maintainers.js';
import { isOnlyOvertaken, versionInText } from './reverts.js';

/** A pass may ask about thousands of targets at once. */
const MOST_SERVER_REQUESTS = 8;

export interface GateServices {
  host: BuildHost;
  client: ApiClient;
  aur: AurIndex;
}

/** A target, with its URL's login, and what the caller already knows of it. */
export interface GateCheck {
  target: Location & { id: number };
  /** What its host has now. With none, the recipe is fetched. */
  head?: CurrentRecipe;
  /** The commit in the daemon's record, which stands in for packages that have no provenance. */
  recorded?: string;
  /** What the AUR said of it a moment ago. */
  listing?: AurListing;
  /** What the AUR said of it at the last check. */
  earlierListing?: AurListing;
  /** The target is being added by the caller. */
  isNew?: boolean;
}

/** Brings the server's review of a target up to date with its recipe, which is only read. One serves one pass. */
export class Gate {
  readonly #services: GateServices;
  readonly #signal: AbortSignal;
  readonly #reader: RecipeReader;
  readonly #judge: Judge;
  readonly #requests = new PQueue({ concurrency: MOST_SERVER_REQUESTS });

  constructor(services: GateServices, signal: AbortSignal) {
    this.#services = services;
    this.#signal = signal;
    this.#reader = new RecipeReader(services.host.remotes, signal);
    this.#judge = new Judge(services.host, signal);
  }

  /** Resolves to null if the target is not reviewed. */
  async check(check: GateCheck): Promise<TargetReview | null> {
    const { target, head } = check;
    let review = await this.#ask((client) => targetReview(client, target.id, this.#signal));
    if (review?.first_rule === 'published') review = await this.#proposePublished(check, review);
    if (!review || isUpToDate(review, head)) return review;

    const recipe = await this.#reader.newest(target);
    await this.#ask((client) => reportVanishedCommit(client, target, recipe, this.#signal));
    const answer = await this.#aurAnswer(check, recipe);
    return await this.#propose(
      check,
      review,
      recipe,
      answer,
      await this.#findings(check, review, recipe, answer),
    );
  }

  close(): Promise<void> {
    return this.#reader.close();
  }

  /** Review was just turned on, which approves the recipe that was last published. */
  async #proposePublished(check: GateCheck, review: TargetReview): Promise<TargetReview | null> {
    const { target, head, recorded, earlierListing } = check;
    const last = await this.#ask((client) => lastPublished(client, target, this.#signal));
    const commit = last?.commit ?? recorded;
    const recipe = commit && (await this.#reader.earlier(target, commit));
    if (!recipe) return review;
    // Today's maintainers may have come with a change since then, and so may those of the last check.
    const known = commit === recorded ? earlierListing : undefined;
    const answer = known ?? (head?.commit === commit ? await this.#aurAnswer(check, recipe) : undefined);
    return await this.#propose(check, review, recipe, answer, { first_rule: 'published' });
  }

  /** Why the newest recipe must wait, if it must, and which earlier changes may go on maturing. */
  async #findings(
    { target, isNew }: GateCheck,
    review: TargetReview,
    recipe: NewestRecipe,
    answer: AurAnswer | undefined,
  ): Promise<Partial<Proposal>> {
    const { level, approved, maturing, first_rule, since } = review;
    const isAurDown = answer === 'down';
    // A daemon's first look may come long after the target was added.
    const hasChangedSinceAdded =
      !isNew && level !== 'off' && typeof answer === 'object' && answer.modified > since;
    if (first_rule === 'added' && !hasChangedSinceAdded) return { first_rule, provisional: isAurDown };
    const digest = recipeDigest(recipe.files);
    if (digest === approved?.digest) return { provisional: isAurDown };

    const stored = approved
      ? await this.#ask((client) => reviewedFiles(client, approved.id, this.#signal))
      : [];
    const [before, after] = [inFolder(stored, target.path), inFolder(recipe.files, target.path)];
    const ofListing = judgeListing(review, answer);
    const judgements: Judgement[] = [ofListing];
    if (first_rule === 'added')
      judgements.push(because('The AUR has changed the recipe since the target was added.'));
    // A maturing change has passed already. Its upstream's branches may have moved on since.
    if (level !== 'off' && !maturing.some((change) => change.digest === digest))
      judgements.push(await this.#judge.change(before, after));

    // A new maintainer, or a deletion, casts doubt on the earlier changes too.
    const isInDoubt = ofListing.reasons.length > 0 && !ofListing.provisional;
    const still_maturing: number[] = [];
    for (const change of isInDoubt ? [] : maturing) {
      if (await isOnlyOvertaken(change, recipe, versionInText(after), before)) still_maturing.push(change.id);
    }
    return { ...joinJudgements(judgements), still_maturing };
  }

  /** Undefined for a target that is not on the AUR. */
  async #aurAnswer({ target, listing }: GateCheck, { files }: RecipeContent): Promise<AurAnswer | undefined> {
    const { host, aur } = this.#services;
    const base = aurBaseOf(target.url, host.config.aur_url);
    return base ? (listing ?? (await askAur(aur, base, files))) : undefined;
  }

  #propose(
    { target }: GateCheck,
    { level, approved }: TargetReview,
    { commit, fingerprint, files }: RecipeContent,
    answer: AurAnswer | undefined,
    findings: Partial<Proposal>,
  ): Promise<TargetReview | null> {
    const proposal: Proposal = {
      commit,
      fingerprint,
      files,
      level,
      compared_with: approved?.id ?? 0,
      version: versionInText(inFolder(files, target.path)),
      maintainers: maintainersIn(answer),
      reasons: [],
      provisional: false,
      still_maturing: [],
      ...findings,
    };
    return this.#ask((client) => proposeRecipe(client, target.id, proposal, this.#signal));
  }

  #ask<T>(request: (client: ApiClient) => Promise<T>): Promise<T> {
    return this.#requests.add(() => request(this.#services.client));
  }
}

/** With a minimum age alone, any maintainer will do, but a package that the AUR has removed must not mature. */
function judgeListing({ level, approved }: TargetReview, answer: AurAnswer | undefined): Judgement {
  if (!answer || !approved) return because();
  if (level !== 'off' || answer === 'absent') return judgeMaintainers(approved.maintainers, answer);
  return { reasons: [], provisional: answer === 'down' };
}

/** Whether a look at the recipe would tell the server nothing new. A change gets a last look before it matures. */
function isUpToDate(
  { checked_commit, newest, maturing, now }: TargetReview,
  head: CurrentRecipe | undefined,
): boolean {
  if (!head || !checked_commit || maturing.some(({ matures_at }) => matures_at <= now)) return false;
  // A commit elsewhere in the repository changes nothing, unless it rewrote the history of a maturing change.
  return (
    head.commit === checked_commit || (head.fingerprint === newest?.fingerprint && maturing.length === 0)
  );
}
