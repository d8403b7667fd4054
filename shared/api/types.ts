import type { PackageMetadata } from './package-metadata.js';
import type { Publication } from './publication.js';
import type { TargetFields } from './target-fields.js';

// The API's data types. Field names are Vieter's, and times are Unix seconds.

export interface Envelope<T> {
  message: string;
  data: T;
}

/** `url` is a link to a lone PKGBUILD. */
export type TargetKind = 'git' | 'url';

export interface Target extends TargetFields {
  id: number;
  kind: TargetKind;
  /** A paused target is built only on request. Vieter's own server does not send this. */
  paused?: boolean;
  arch: { id: number; target_id: number; value: string }[];
}

/** A target that `POST /api/v1/targets/prune` removed, with the names of its packages. */
export interface RemovedTarget {
  id: number;
  name: string;
  repo: string;
  packages: string[];
}

export const OUTCOMES = [
  'published',
  'staged',
  'skipped',
  'held',
  'failed',
  'blocked',
  'timed-out',
  'out-of-memory',
  'cancelled',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface LogRecord {
  id: number;
  target_id: number;
  start_time: number;
  end_time: number;
  arch: string;
  exit_code: number;
  /** This and `version` are empty if the uploader gave none. Vieter's own server sends neither. */
  outcome?: Outcome | '';
  version?: string;
  /** In bytes and without the page cache, or 0 if it was not measured. Older servers do not send it. */
  peak_memory?: number;
}

/** A repo and one of its architectures. Each such pair has its own pacman database. */
export interface RepoArch {
  repo: string;
  arch: string;
}

export interface PublishedPackage {
  name: string;
  version: string;
  archs: string[];
}

/** The versions that were published under one package name in a repo-arch. */
export interface PackageHistory {
  name: string;
  /** The version in the database, or empty if the package was deleted. */
  version: string;
  /** The id of the target that owns the name in this repo, or 0. */
  owner: number;
  /** Every version ever published here, including those whose files are gone. */
  published: string[];
  /** Versions that a rollback withdrew, or that an operator dropped from staging. */
  withdrawn: string[];
  /** Of the file that was uploaded last, whether or not it is still served. Older servers send none. */
  last_upload?: Publication;
}

/** One version of a package in a repo and arch. */
export interface PackageVersion {
  name: string;
  version: string;
  /** The package's own architecture, which may be `any`. */
  arch: string;
  description: string;
  filename: string;
  size: number;
  sha256: string;
  published_at: number;
}

export interface ListedPackage extends PackageVersion {
  /** The id of the target that owns the name, or 0. Version 0.1.0 does not send it. */
  owner?: number;
}

export interface PackageDetails extends PackageHistory {
  /** That of the current version. Version 0.1.0 does not send it. */
  metadata?: PackageMetadata;
  /** The current version and the kept ones, the last published first. */
  versions: (PackageVersion & { current: boolean; withdrawn: boolean; publication?: Publication })[];
}

export interface RepoSummary {
  name: string;
  archs: ArchSummary[];
}

export interface ArchSummary {
  name: string;
  packages: number;
  /** When its database last changed. */
  modified: number;
}

export interface Rollback {
  name: string;
  /** The version now in the database. */
  version: string;
  /** The version that the rollback withdrew. It is empty if the rollback went to a later version. */
  withdrawn: string;
  /** The other packages of its build, which moved with it. This and `warnings` are absent if empty. */
  others?: string[];
  /** What is broken by the rollback. */
  warnings?: string[];
}

/** Says why a publish for a target was refused with 409. */
export const CONFLICT_HEADER = 'x-vieter-conflict';
export type PublishConflict = 'owner' | 'withdrawn' | 'exists' | 'incomplete';

export interface QueuedJob {
  id: number;
  target_id: number;
  arch: string;
  force: boolean;
  /** Set if the build is to start with the target's cache empty. It is then forced too. */
  clean?: boolean;
  /** Set if only a push asked for it, so that nobody waits for its log. */
  pushed?: boolean;
}

/** The settings that a server gives to agents that have none of their own. */
export interface BuildDefaults {
  global_schedule?: string;
  base_image?: string;
  default_build_timeout?: number;
}

export interface ServerInfo {
  implementation: 'vieter-ts';
  version: string;
  /** Absent if the server has none. */
  defaults?: BuildDefaults;
  /** The fields that it stores for a target. Version 0.1.0 does not say. */
  target_fields?: string[];
  /** What it can do that the first release could not. */
  features?: string[];
}
