import { UserError } from '../errors.js';
import type { ApiClient, Query } from './client.js';
import type { PublishedPackage, ServerInfo } from './types.js';

// Sets of packages, which the server verifies and then publishes whole. Times are Unix seconds.

/** The JSON body that commits a set, after its packages were uploaded with `?set=NAME`. */
export interface SetContents {
  /** The names of the uploaded packages. */
  packages: string[];
  /** False publishes the set with no checks. */
  verify?: boolean;
  /** The architecture that the target was built for. This and all below are for a target's build. */
  arch?: string;
  /** The names that the target owns from now on. Its other packages leave with this set. */
  outputs?: string[];
  /** The package that supplied each library in the build's container. */
  linked?: [library: string, provider: string][];
  /** The ids of the staged builds that it was built against, and without which it is never published. */
  against?: number[];
  /** The set names of all staged builds that the build could see. Another rebuild for those won't help. */
  seen?: string[];
}

export interface SetResult {
  packages: PublishedPackage[];
  /** The architectures in which the set waits. It is published in all others. */
  staged: { arch: string; findings: string[] }[];
  warnings: string[];
  /** The names that left with the set. */
  removed: string[];
  /** The dependencies of its packages that no repository meets. */
  unmet: string[];
}

export interface StagedPackage {
  name: string;
  version: string;
  provides: string[];
  depends: string[];
}

/** What one build, or one `publish --together`, has staged for one architecture. */
export interface StagedBuild {
  /** It stays the same when a newer build of the target replaces this one, and `set` does not. */
  id: number;
  set: string;
  repo: string;
  /** 0 for a manual upload. */
  target_id: number;
  /** The name of the target, or else of the first package. */
  name: string;
  packages: StagedPackage[];
  removes: string[];
}

/** A target that must be built against a set before that can be published. */
export interface WantedRebuild {
  target_id: number;
  name: string;
  reason: string;
  /** It differs whenever another try may have another result. */
  cause: string;
  /** The target's last build failed, and came after the set. */
  failed: boolean;
}

/** Builds that wait, and that will be published together. */
export interface StagedSet {
  arch: string;
  since: number;
  builds: StagedBuild[];
  /** What publishing it would break. */
  findings: string[];
  rebuilds: WantedRebuild[];
}

/** A published package that can't be installed, or that lacks a library. */
export interface BrokenPackage {
  repo: string;
  arch: string;
  name: string;
  reason: string;
  since: number;
}

/** The answer of `GET /api/v1/staging`. */
export interface StagingList {
  sets: StagedSet[];
  broken: BrokenPackage[];
  /** The architectures for which the server has the distribution's index. Absent if it verifies nothing. */
  indexed?: string[];
  /** When the server was last restored from a backup. It can't tell what became of sets from before then. */
  restored_at?: number;
}

export const FARM_ALONE =
  "The distribution's index is not known, so the set was checked against the farm's packages alone";

/** Whether the server takes sets. It asks each time, since a server may be upgraded under a running daemon. */
export async function hasStaging(client: ApiClient, signal?: AbortSignal): Promise<boolean> {
  if ((await client.dialect(signal)) !== 'vieter-ts') return false;
  const { features = [] } = await client.call<ServerInfo>('GET', '/api/v1/info', {}, { signal });
  return features.includes('staging');
}

export async function requireStaging(client: ApiClient, what: string): Promise<void> {
  if (await hasStaging(client)) return;
  throw new UserError(
    `${what} needs a server that stages packages, and this one does not. Upgrade the server.`,
  );
}

/** Undefined for a server with no staging. */
export async function readStaging(client: ApiClient, signal?: AbortSignal): Promise<StagingList | undefined> {
  if (!(await hasStaging(client, signal))) return undefined;
  return await client.call<StagingList>('GET', '/api/v1/staging', {}, { signal, isSlow: true });
}

/** A server with no staging has an empty list. */
export async function listStaging(client: ApiClient, signal?: AbortSignal): Promise<StagingList> {
  return (await readStaging(client, signal)) ?? { sets: [], broken: [] };
}

/** `query` has the set's name as `set`, and is otherwise that of its uploads. */
export function commitSet(
  client: ApiClient,
  repo: string,
  query: Query,
  contents: SetContents,
  signal?: AbortSignal,
): Promise<SetResult> {
  const options = { body: JSON.stringify(contents), signal, isSlow: true };
  return client.call('POST', `/api/v1/repos/${encodeURIComponent(repo)}/sets`, query, options);
}

/** Whether the set has the target's build, or waits for one. */
export const involves = ({ builds, rebuilds }: StagedSet, target: number): boolean =>
  [...builds, ...rebuilds].some(({ target_id }) => target_id === target);

/** Whether nothing that the farm is about to do will move the set on. */
export const isStuck = ({ rebuilds }: StagedSet): boolean =>
  rebuilds.length === 0 || rebuilds.some(({ failed }) => failed);

export function describeBuild({ name, packages }: StagedBuild): string {
  return [name, packages[0]?.version].filter(Boolean).join(' ');
}

/** What a set waits for, as a phrase. */
export function describeHold({ rebuilds }: StagedSet): string {
  const failed = rebuilds.filter((rebuild) => rebuild.failed);
  const names = (failed.length > 0 ? failed : rebuilds).map(({ name }) => name).join(', ');
  if (failed.length > 0) return `${names} failed to build against it`;
  return names ? `waiting for the rebuild of ${names}` : 'waiting for a fixed recipe';
}
