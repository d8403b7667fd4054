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
import { type AurAnswer, askAur, judgeMaintainers, maintainersIn } from './maintainers.js';
import { isOnlyOvertaken, versionInText } from './reverts.js';
import { reportVanishedCommit } from './vanished-commit.js';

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
  /** The commit that its packages were last built from. */
  published?: string;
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
    const { target, head, published } = check;
    let review = await this.#ask((client) => targetReview(client, target.id, this.#signal));
    if (review?.first_rule === 'published' && published) {
      const recipe = await this.#reader.earlier(target, published);
      if (recipe) {
        // Today's maintainers may have come with a change since then.
        const isNewest = head?.commit === published;
        const answer = check.earlierListing ?? (isNewest ? await this.#aurAnswer(check, recipe) : undefined);
        review = await this.#propose(check, review, recipe, answer, { first_rule: 'published' });
      }
    }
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

  async #findings(
    { target, isNew }: GateCheck,
    review: TargetReview,
    recipe: NewestRecipe,
    answer: AurAnswer | undefined,
  ): Promise<Partial<Proposal>> {
    const { level, approved, maturing, first_rule, since } = review;
    // A daemon's first look may come long after the target was added.
    const isChanged = !isNew && level !== 'off' && typeof answer === 'object' && answer.modified > since;
    const digest = recipeDigest(recipe.files);
    if (first_rule === 'added' && !isChanged) return { first_rule, provisional: answer === 'down' };
    if (digest === approved?.digest) return { provisional: answer === 'down' };

    const stored = approved
      ? await this.#ask((client) => reviewedFiles(client, approved.id, this.#signal))
      : [];
    const [before, after] = [inFolder(stored, target.path), inFolder(recipe.files, target.path)];
    const judged = level !== 'off';
    const people = judged && answer && approved ? judgeMaintainers(approved.maintainers, answer) : because();
    const judgements: Judgement[] = [people];
    if (first_rule === 'added')
      judgements.push(because('The AUR has changed the recipe since the target was added.'));
    // A maturing change has passed already. Its upstream's branches may have moved on since.
    if (judged && !maturing.some((change) => change.digest === digest))
      judgements.push(await this.#judge.change(before, after));

    const still_maturing: number[] = [];
    for (const change of people.reasons.length > 0 && !people.provisional ? [] : maturing) {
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
      ...{ commit, fingerprint, files, level, compared_with: approved?.id ?? 0 },
      version: versionInText(inFolder(files, target.path)),
      maintainers: maintainersIn(answer),
      ...{ reasons: [], provisional: false, still_maturing: [] },
      ...findings,
    };
    return this.#ask((client) => proposeRecipe(client, target.id, proposal, this.#signal));
  }

  #ask<T>(request: (client: ApiClient) => Promise<T>): Promise<T> {
    return this.#requests.add(() => request(this.#services.client));
  }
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
