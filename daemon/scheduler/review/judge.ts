import { posix } from 'node:path';
import { officialPackages } from '../../../shared/aur/official.js';
import { messageOf } from '../../../shared/errors.js';
import { TransientError } from '../../../shared/retry.js';
import type { RecipeFiles } from '../../../shared/review/recipe-files.js';
import type { BuildHost } from '../../builder/build-context.js';
import { classifyChange, type NewCommit } from './classify/classify.js';
import { shown } from './classify/findings.js';

/** A routine update moves a few commits at most, and each costs a request to a host that the recipe chose. */
const MOST_NEW_COMMITS = 20;

export interface Judgement {
  /** With none, the change may pass alone. */
  reasons: string[];
  /** A reason is only that a host gave no answer. */
  provisional: boolean;
}

/** The reasons that only say that a host gave no answer matter least, so they come last. */
export const joinJudgements = (all: Judgement[]): Judgement => ({
  reasons: all
    .toSorted((a, b) => Number(a.provisional) - Number(b.provisional))
    .flatMap(({ reasons }) => reasons),
  provisional: all.some(({ provisional }) => provisional),
});

export const because = (...reasons: string[]): Judgement => ({ reasons, provisional: false });

/** The files with paths that start at the recipe's folder, as makepkg sees them. */
export const inFolder = (files: RecipeFiles, folder: string): RecipeFiles =>
  files.map((file) => ({ ...file, path: posix.relative(`/${folder}`, `/${file.path}`) }));

/** Classifies a change, and asks other hosts what its text can't tell. One serves one pass. */
export class Judge {
  readonly #host: BuildHost;
  readonly #signal: AbortSignal;
  #officialNames: Promise<Set<string>> | undefined;

  constructor(host: BuildHost, signal: AbortSignal) {
    this.#host = host;
    this.#signal = signal;
  }

  async change(approved: RecipeFiles, proposed: RecipeFiles): Promise<Judgement> {
    const { reasons, newCommits, newNames } = classifyChange(approved, proposed);
    const commits =
      newCommits.length > MOST_NEW_COMMITS
        ? [because(`The change names over ${MOST_NEW_COMMITS} new commits, which is too many to check.`)]
        : await Promise.all(newCommits.map((one) => this.#commit(one)));
    return joinJudgements([await this.#names(newNames), ...commits, because(...reasons)]);
  }

  async #commit({ url, commit }: NewCommit): Promise<Judgement> {
    try {
      const refs = await this.#host.remotes.branchesAndTags({ url, trusted: false }, this.#signal);
      if (refs.some((ref) => ref.commit.startsWith(commit) || ref.name === commit)) return because();
      return because(`The commit ${commit} is no branch or tag of ${shown(url)}, so it may be a fork's.`);
    } catch (error) {
      this.#signal.throwIfAborted();
      const reason = `The commit ${commit} could not be looked up in ${shown(url)}, so it may be a fork's.`;
      return { reasons: [reason], provisional: error instanceof TransientError };
    }
  }

  /** A new name is a change of code, which waits anyway. This only tells the reviewer more. */
  async #names(names: string[]): Promise<Judgement> {
    if (names.length === 0) return because();
    const { config, log } = this.#host;
    this.#officialNames ??= officialPackages(config, config.arch[0]).then(
      (packages) => new Set(packages.map(({ name }) => name)),
      (error: unknown) => {
        log.warn(`Reviews don't point out the names of official packages for now. ${messageOf(error)}`);
        return new Set<string>();
      },
    );
    const official = await this.#officialNames;
    const taken = names.filter((name) => official.has(name)).slice(0, 10);
    return because(...taken.map((name) => `${shown(name)} is the name of an official package.`));
  }
}
