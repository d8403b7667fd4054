import { visible } from '../../../../shared/review/visible.js';
import { maskCredentials, plural, truncate } from '../../../../shared/util/text.js';
import { showUnknown } from './expand.js';

export interface NewCommit {
  /** The upstream Git repository. It comes from the recipe, so it is a stranger's text. */
  url: string;
  /**
   * In lower case, and perhaps as short as four digits. A name such as `20260101` is here too, because
   * Git reads it as a commit unless the repository has a branch or tag of that name.
   */
  commit: string;
}

export interface Classification {
  /** Sentences that are safe to print, the gravest first. With none, the text gives no reason to wait. */
  reasons: string[];
  /** Each must be a branch or tag of its repository, since a forge serves the commits of forks there too. */
  newCommits: NewCommit[];
  /** The names that are new in `pkgname`, `provides` or `replaces`. */
  newNames: string[];
}

/** From the gravest to the least. */
const KINDS = [
  'install-script',
  'binary',
  'host',
  'replaces',
  'checksum',
  'source',
  'dependency',
  'code',
  'unreadable',
  'file',
] as const;
type Kind = (typeof KINDS)[number];

const MAX_REASONS_OF_A_KIND = 10;

/** A piece of the recipe, fit for a reason. */
export const shown = (text: string): string =>
  `"${visible(truncate(maskCredentials(showUnknown(text.slice(0, 1000))), 160))}"`;

/** Collects what the rules find, with nothing twice. */
export class Findings {
  private readonly reasons = new Map<Kind, Set<string>>();
  private readonly commits = new Map<string, NewCommit>();
  readonly newNames = new Set<string>();

  add(kind: Kind, text: string): void {
    this.reasons.set(kind, (this.reasons.get(kind) ?? new Set<string>()).add(text));
  }

  addCommit(url: string, commit: string): void {
    this.commits.set(`${commit} ${url}`, { url, commit });
  }

  result(): Classification {
    const reasons = KINDS.flatMap((kind) => {
      const texts = [...(this.reasons.get(kind) ?? [])];
      const rest = texts.splice(MAX_REASONS_OF_A_KIND).length;
      return rest > 0
        ? [...texts, `The list leaves out ${plural(rest, 'more reason')} like the last.`]
        : texts;
    });
    return { reasons, newCommits: [...this.commits.values()], newNames: [...this.newNames].sort() };
  }
}
