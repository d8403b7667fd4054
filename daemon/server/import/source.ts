import type { LogRecord, RepoArch } from '../../../shared/api/types.js';
import type { TargetInput } from '../store/targets.js';

// What a source holds, in one shape for Vieter's data and for repo-add's. Nothing in it is checked yet.

export type SourceTarget = TargetInput & { id: number };

export interface SourceLog extends Omit<LogRecord, 'outcome' | 'version'> {
  path: string;
}

export interface SourcePackage {
  repo: string;
  name: string;
  version: string;
  path: string;
  /** The databases that list it. Empty if the source does not say. */
  archs: string[];
}

export interface ImportSource {
  /** All the folders that are read, and that must therefore not be written to. */
  folders: string[];
  targets: SourceTarget[];
  logs: SourceLog[];
  /** Databases that clients may sync, also if they are empty. */
  repoArchs: RepoArch[];
  packages: SourcePackage[];
  /** Entries that could not be read, each as a sentence. */
  problems: string[];
}

export interface ImportCounts {
  imported: number;
  /** Those that the server already had, or has a later version of. */
  present: number;
  /** Those that could not be imported. */
  failed: number;
}

/** Takes a sentence about something that was not imported as it was. */
export type Warn = (text: string) => void;

export const zeroCounts = (): ImportCounts => ({ imported: 0, present: 0, failed: 0 });

/** A name from the source's own records must not lead out of its folder. */
export const isFileName = (name: string): boolean => /^[^/\0]+$/.test(name) && !/^\.\.?$/.test(name);
