import { mkdir, readdir, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { removeTree, syncPath } from '../../../shared/util/files.js';
import { originOf } from '../inputs.js';
import type { BuildJob } from '../job.js';
import type { PipelineOutput } from '../pipeline.js';
import { readManifest, writeManifest } from './manifest.js';

/** A target's next job resumes its upload. If none has after this long, the target must be gone. */
const UNCLAIMED_FOR_MS = 90 * 24 * 3_600_000;
/** The name is part of the outbox's format. */
const MANIFEST = 'parcel.json';
const LOG = 'build.log';

/** A finished build that has yet to reach the server. */
export interface PendingUpload extends PipelineOutput {
  job: BuildJob;
  /** Unix milliseconds. */
  startedAt: number;
  /** Milliseconds. */
  duration: number;
}

/** Keeps at most one pending upload on disk for each target and architecture. */
export class PendingUploads {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async open(): Promise<void> {
    await mkdir(this.#folder, { recursive: true });
    for (const name of await readdir(this.#folder)) {
      const path = join(this.#folder, name);
      if (Date.now() - (await stat(path)).mtimeMs > UNCLAIMED_FOR_MS) await removeTree(path);
    }
  }

  /** Moves `packagesFolder` and the log into the outbox. The packages must already be synced to disk. */
  async store(pending: PendingUpload, packagesFolder: string, logFile: string): Promise<void> {
    await syncPath(logFile);
    await rename(logFile, join(packagesFolder, LOG));
    await writeManifest(join(packagesFolder, MANIFEST), pending);
    await this.remove(pending.job);
    await rename(packagesFolder, this.pathIn(pending.job));
    await syncPath(this.#folder);
  }

  /** The upload that an earlier job of this target left, unless the target has since been pointed elsewhere. */
  async find(job: BuildJob): Promise<PendingUpload | undefined> {
    const pending = await readManifest<PendingUpload>(this.pathIn(job, MANIFEST));
    if (pending && originOf(pending.job.target) === originOf(job.target)) return pending;
    await this.remove(job);
    return undefined;
  }

  /** The path of the build's log, unless that has been sent. */
  async logOf(job: BuildJob): Promise<string | undefined> {
    const path = this.pathIn(job, LOG);
    return (await stat(path).catch(() => undefined)) && path;
  }

  pathIn(job: BuildJob, file = ''): string {
    return join(this.#folder, `${job.arch}-${job.target.id}`, file);
  }

  /** The manifest is removed first, so that a crash leaves no partial upload that looks complete. */
  async remove(job: BuildJob): Promise<void> {
    await removeTree(this.pathIn(job, MANIFEST));
    await removeTree(this.pathIn(job));
  }
}
