import { mkdir, readdir, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { removeTree, syncPath } from '../../../shared/util/files.js';
import type { Compiled } from '../compile.js';
import { type BuildJob, originOf } from '../job.js';
import { readManifest, writeManifest } from './manifest.js';

/** A parcel is claimed by its target's next job. After this long, the target is taken to be gone. */
const UNCLAIMED_FOR_MS = 90 * 24 * 3_600_000;
const MANIFEST = 'parcel.json';
const LOG = 'build.log';

/** A finished build that has yet to reach the server. */
export interface Parcel extends Compiled {
  job: BuildJob;
  /** Unix milliseconds. */
  startedAt: number;
  /** Milliseconds. */
  duration: number;
}

/** Keeps at most one parcel for each target and architecture, so that no outage costs a second compile. */
export class Parcels {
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

  /** Moves in `packagesFolder`, whose files are synced already, and the log. */
  async store(parcel: Parcel, packagesFolder: string, logFile: string): Promise<void> {
    await syncPath(logFile);
    await rename(logFile, join(packagesFolder, LOG));
    await writeManifest(join(packagesFolder, MANIFEST), parcel);
    await this.remove(parcel.job);
    await rename(packagesFolder, this.pathIn(parcel.job));
    await syncPath(this.#folder);
  }

  /** The parcel that an earlier job of this target left, unless the target has since been pointed elsewhere. */
  async find(job: BuildJob): Promise<Parcel | undefined> {
    const parcel = await readManifest<Parcel>(this.pathIn(job, MANIFEST));
    if (parcel && originOf(parcel.job.target) === originOf(job.target)) return parcel;
    await this.remove(job);
    return undefined;
  }

  /** The parcel's log, unless it has been handed on. */
  async logOf(job: BuildJob): Promise<string | undefined> {
    const path = this.pathIn(job, LOG);
    return (await stat(path).catch(() => undefined)) && path;
  }

  pathIn(job: BuildJob, file = ''): string {
    return join(this.#folder, `${job.arch}-${job.target.id}`, file);
  }

  /** The manifest goes first, so a crash in between leaves nothing that looks whole. */
  async remove(job: BuildJob): Promise<void> {
    await removeTree(this.pathIn(job, MANIFEST));
    await removeTree(this.pathIn(job));
  }
}
