import type { AurNotice } from '../../../shared/api/aur-notice.js';
import type { AurPackage } from '../../../shared/aur/rpc.js';
import type { CurrentRecipe } from '../../builder/inputs.js';

/** What the RPC says of a package base. */
export interface AurListing {
  /** One of its packages. The RPC finds a base only by such a name. */
  name: string;
  /** `LastModified`, in Unix seconds. */
  modified: number;
  /** Empty for an orphan. */
  maintainer: string;
  coMaintainers: string[];
}

export const listingOf = ({ Name, LastModified, Maintainer, CoMaintainers }: AurPackage): AurListing => ({
  name: Name,
  modified: LastModified,
  maintainer: Maintainer ?? '',
  coMaintainers: CoMaintainers.toSorted(),
});

/** What is known of an AUR target. */
export interface AurState {
  /** Absent if the RPC's last answer did not have the package base. */
  listing?: AurListing;
  /** The RPC did not answer at the last check, so `listing` is an older one. */
  isStale?: boolean;
  isDeleted?: boolean;
  /** The distribution's package that has the name of one of the target's, as `NAME VERSION`. */
  inDistribution?: string;
  /** The recipe as Git had it at `checkedAt`, which was after the RPC said `modified`. */
  head?: { recipe: CurrentRecipe; modified: number; checkedAt: number };
}

/** Null if there is nothing to tell, and undefined until the AUR has either listed the target or deleted it. */
export function noticeOf({ listing, isDeleted, inDistribution }: AurState): AurNotice | null | undefined {
  if (inDistribution) return { kind: 'in-distribution', package: inDistribution };
  if (isDeleted) return { kind: 'deleted', package: '' };
  return listing && (listing.maintainer === '' ? { kind: 'orphaned', package: '' } : null);
}
