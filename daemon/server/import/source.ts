import type { LogRecord, RepoArch } from '../../../shared/api/types.js';
import type { TargetInput } from '../store/targets.js';

// The content of an import's source, whether that is Vieter or repo-add. None of it is checked yet.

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
  /** The databases to create, including empty ones, since clients may sync those too. */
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

/** Reports, in a sentence, something that was left out or changed. */
export type Warn = (text: string) => void;

export const zeroCounts = (): ImportCounts => ({ imported: 0, present: 0, failed: 0 });

/** A name from the source's own records must not lead out of its folder. */
export const isFileName = (name: string): boolean => /^[^/\0]+$/.test(name) && !/^\.\.?$/.test(name);
