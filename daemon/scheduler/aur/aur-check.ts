import { aurBaseOf } from '../../../shared/aur/package-base.js';
import type { AurPackage } from '../../../shared/aur/rpc.js';
import { TransientError } from '../../../shared/retry.js';
import type { CurrentRecipe } from '../../builder/inputs.js';
import type { ArchContext } from '../context.js';
import type { Run } from '../run.js';
import { type AurState, listingOf } from './aur-state.js';

/** The AUR's staff can rewrite a history with no new `LastModified`, so Git is asked now and then all the same. */
const ROLLING_CHECK_AGE_MS = 7 * 24 * 3_600_000;
const ROLLING_CHECKS_PER_PASS = 10;

/** Finds the newest recipes of one pass's targets. For those on the AUR, it asks Git only if the RPC shows a change. */
export class AurCheck {
  readonly #context: ArchContext;
  readonly #rolling: Set<Run>;

  constructor(context: ArchContext, runs: Run[]) {
    this.#context = context;
    const now = context.clock.now();
    const age = ({ state }: Run): number => Math.abs(now - (state.aur?.head?.checkedAt ?? now));
    const overdue = runs.filter((run) => age(run) > ROLLING_CHECK_AGE_MS).sort((a, b) => age(b) - age(a));
    this.#rolling = new Set(overdue.slice(0, ROLLING_CHECKS_PER_PASS));
  }

  /** `askRemote` reads the recipe's own host. For an AUR target, `run.aur` is set before this settles. */
  async currentRecipe(run: Run, askRemote: () => Promise<CurrentRecipe>): Promise<CurrentRecipe> {
    const base = aurBaseOf(run.target.url, this.#context.config.aur_url);
    if (!base) return await askRemote();

    const before = run.state.aur ?? {};
    const { head, inDistribution } = before;
    const found = await this.#find(base, run);
    const listing = found?.[0] && listingOf(found[0]);
    const known: AurState = found
      ? { listing, isDeleted: !listing && before.isDeleted, head, inDistribution }
      : { ...before, isStale: true };
    run.aur = known;

    const modified = known.listing?.modified ?? 0;
    const isSame = found && (modified > 0 || known.isDeleted) && head?.modified === modified;
    // The RPC lags Git by minutes, and whoever asks for a build may have pushed just now.
    const isAskedFor = run.state.running?.request !== undefined;
    if (head && isSame && !isAskedFor && !this.#rolling.has(run)) return head.recipe;

    // The RPC also misses a base whose packages are unknown to us, were just renamed, or are minutes old.
    const isMissed = found && !listing && run.recipe && (before.listing || !isAskedFor);
    if (isMissed && before.listing) known.isDeleted = true;
    const recipe = await askRemote().catch((error: unknown) => {
      // The AUR usually keeps a deleted package's repository. If it is gone too, the notice says enough.
      if (known.isDeleted && head && !isAskedFor && !(error instanceof TransientError)) return head.recipe;
      throw error;
    });
    if (isMissed) known.isDeleted = before.isDeleted || recipe.commit === head?.recipe.commit;
    known.head = { recipe, modified, checkedAt: this.#context.clock.now() };
    return recipe;
  }

  /** The base's packages, or undefined if the RPC is down. One name is enough while it stays in the base. */
  async #find(base: string, { state, recipe }: Run): Promise<AurPackage[] | undefined> {
    const among = async (names: string[]): Promise<AurPackage[] | undefined> =>
      (await this.#context.aur.lookUp(names))?.filter(({ PackageBase }) => PackageBase === base);
    const declared = recipe?.info.packages.map(({ name }) => name) ?? [];
    const first = state.aur?.listing?.name ?? declared[0] ?? base;
    const others = [base, ...declared].filter((name) => name !== first);
    const found = await among([first]);
    return found?.length === 0 && others.length > 0 ? await among(others) : found;
  }
}
