import { mkdir, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readTextIfPresent, writeFileAtomically } from '../../../shared/util/files.js';
import { parseJson } from '../../../shared/util/json.js';
import type { ContainerSpec, Engine } from '../../engine/engine.js';
import { originOf } from '../inputs.js';
import type { EarlierRecipe, JobTarget } from '../job.js';
import { ownedBy, TARGET } from './labels.js';

/** A cache that is unused for this long is removed even below the size limit, since its target is gone. */
const UNUSED_FOR_MS = 90 * 24 * 3_600_000;

/** The recipe that last ran with a target's volume. It is kept outside the volume, where no recipe can edit it. */
export interface CacheUse extends EarlierRecipe {
  /** The suspect commit for which the volume was last emptied. */
  droppedFor?: string;
}

const CACHE_USE_FORMAT = 1;

/**
 * The cache volumes. All builds share one for pacman's downloads, which `install.sh` limits and verifies. Each
 * target has its own for sources and ccache, which no other target's container mounts.
 */
export class Caches {
  readonly #engine: Engine;
  readonly #owner: string;
  /** Holds a file for each volume, with the time of its last use. It is empty, or has a `CacheUse`. */
  readonly #stamps: string;
  readonly #prefix: string;

  /** `arch` is empty for the first architecture. Each further one has volumes of its own, but `trim` covers all. */
  constructor(engine: Engine, owner: string, folder: string, arch = '') {
    this.#prefix = `vieter-${owner}${arch && `-${arch}`}`;
    this.#engine = engine;
    this.#owner = owner;
    this.#stamps = join(folder, 'cache-use');
  }

  async volumesFor(target: JobTarget): Promise<ContainerSpec['volumes']> {
    const name = this.#nameFor(target);
    await mkdir(this.#stamps, { recursive: true });
    const [stamp, now] = [join(this.#stamps, name), new Date()];
    await writeFile(stamp, '', { flag: 'a' });
    await utimes(stamp, now, now);
    const labels = ownedBy(this.#owner);
    return {
      '/cache/pacman': { name: `${this.#prefix}-pacman`, labels },
      '/cache/target': { name, labels: { ...labels, [TARGET]: String(target.id) } },
    };
  }

  async lastUse(target: JobTarget): Promise<CacheUse | undefined> {
    const text = await readTextIfPresent(join(this.#stamps, this.#nameFor(target)));
    const stored = parseJson(text ?? '') as (CacheUse & { format: number }) | undefined;
    return stored?.format === CACHE_USE_FORMAT ? stored : undefined;
  }

  recordUse(target: JobTarget, use: CacheUse): Promise<void> {
    const text = JSON.stringify({ format: CACHE_USE_FORMAT, ...use });
    return writeFileAtomically(join(this.#stamps, this.#nameFor(target)), text);
  }

  /** Keeps the most recently used target volumes that fit in `limit` bytes, as the engine measures them. */
  async trim(limit: number): Promise<void> {
    const volumes = await Promise.all(
      (await this.#engine.listVolumes(ownedBy(this.#owner)))
        .filter((volume) => TARGET in volume.labels)
        .map(async (volume) => {
          const stamp = await stat(join(this.#stamps, volume.name)).catch(() => undefined);
          return { ...volume, usedAt: stamp?.mtimeMs ?? 0 };
        }),
    );
    let kept = 0;
    for (const { name, size, usedAt } of volumes.sort((a, b) => b.usedAt - a.usedAt)) {
      const keep = limit > 0 && kept + size <= limit && Date.now() - usedAt < UNUSED_FOR_MS;
      if (!keep && (await this.#engine.removeVolume(name)))
        await rm(join(this.#stamps, name), { force: true });
      else kept += size;
    }
  }

  /** With the origin in the name, a target that is pointed at another recipe starts clean. */
  #nameFor(target: JobTarget): string {
    return `${this.#prefix}-target-${target.id}-${originOf(target)}`;
  }
}
