import { withoutSecrets } from '../util/url.js';
import type { ApprovalRule } from './approval-rule.js';

/** What a builder says that it made a build's packages from. The server stores it as it is. */
export interface BuildProvenance {
  format: 1;
  recipe: {
    /** Without credentials. */
    url: string;
    branch: string;
    path: string;
    /** For a `url` target, a hash of the PKGBUILD. */
    commit: string;
    /** A hash of the recipe's files. */
    fingerprint: string;
    /** The version that the PKGBUILD states, before any pkgver() or raised release. */
    version: string;
  };
  /** The Git sources, each with the commit that makepkg checked out. */
  sources: { url: string; commit: string }[];
  /** The name of the daemon or worker. */
  builder: string;
  image: { id: string; base: string };
  /** The recipe's earlier, higher version, if this build replaces it because the recipe went back. */
  went_back_from?: string;
}

/** A time during which a package file was in a repo-arch's database. Times are Unix seconds. */
export interface Publication {
  id: number;
  repo: string;
  arch: string;
  name: string;
  version: string;
  sha256: string;
  published_at: number;
  /** 0 while it is still in the database. */
  replaced_at: number;
  /** The token that uploaded it, or `api_key`. Empty if it was imported, or stored by an earlier version. */
  uploader: string;
  /** 0 for a person's upload. The target may have been removed since. */
  target_id: number;
  /** The review of its recipe, as it was at the upload. Absent if the target was not reviewed. */
  approval?: { id: number; rule: ApprovalRule | ''; decided_by: string; decided_at: number };
  /** 0 if there is no log, or it was removed. */
  log_id: number;
  build?: BuildProvenance;
}

type Location = Pick<BuildProvenance['recipe'], 'url' | 'branch' | 'path'>;

/** What a target built before it was pointed elsewhere says nothing of its present recipe. */
export const isSameLocation = (recipe: Location, target: Location): boolean =>
  recipe.url === withoutSecrets(target.url) && recipe.branch === target.branch && recipe.path === target.path;
