import type { Package } from './facts.js';
import type { RepoView } from './repo-view.js';

/** One thing that is wrong with a package once a set is published. */
export interface Finding {
  affected: Package;
  /** With the affected package's repo and name, it identifies the finding in later versions too. */
  subject: string;
  /** A sentence with no full stop. */
  text: string;
  /** A client that syncs would be worse off than before. Any other finding is a warning. */
  isWorse: boolean;
  /** Why it holds nothing up, though it makes things worse. */
  excuse?: string;
  /** The package of the set that causes it, if building `affected` against that one may help. */
  cause?: Package;
  /** The dependency that can't be met. */
  unmet?: string;
  /** The library that is lost, and the name of the package that had it. */
  lost?: [library: string, provider: string];
  /** The other package that has one of its files. */
  other?: Package;
}

export const describeFinding = ({ text, excuse }: Finding): string =>
  excuse ? `${text} (not held, since ${excuse})` : text;

/** What the caller knows beyond the packages' metadata. */
export interface Lookups {
  /** Whether an operator has released a finding with this subject before. */
  isAccepted(affected: Package, subject: string): boolean;
  /** Why the farm won't rebuild a published package, as a phrase, or undefined if it will. */
  whyNotRebuilt(one: Package): string | undefined;
  /** The packages, in any version, that have one of the files of a set's package or of one that it replaces. */
  sharesFilesWith(one: Package): Package[];
  /** One path that both have. */
  sharedPath(one: Package, other: Package): string;
}

/** A set, with the repos as they are before and after it. */
export interface Comparison extends Lookups {
  before: RepoView;
  after: RepoView;
  /** The set's packages. */
  members: Set<Package>;
  /** The published packages that the set removes. */
  removed: Package[];
  /** The members, and the published packages that may depend on what the set changes. */
  affected: Package[];
  /** The published package that a client has in place of `one`. For one outside the set, that is itself. */
  predecessorOf(one: Package): Package | undefined;
}

export type Check = (comparison: Comparison) => Finding[];
