import { BuilderImage, type EngineHost, madeAt } from './builder-image.js';
import { ownedBy, TARGET_BASE } from './labels.js';

/** A job makes a stale image anew, so one that has been stale for this long is not in use. */
const UNUSED_FOR_MS = 7 * 24 * 3_600_000;

/** The builder image of the configured base, and one for each base that a target names. */
export class BuilderImages {
  readonly main: BuilderImage;
  readonly #host: EngineHost;
  readonly #others = new Map<string, BuilderImage>();

  constructor(host: EngineHost) {
    this.#host = host;
    this.main = new BuilderImage(host);
  }

  /** An empty `base` is the configured one. */
  of(base = ''): BuilderImage {
    if (base === '' || base === this.#host.config.base_image) return this.main;
    const image = this.#others.get(base) ?? new BuilderImage(this.#host, base);
    this.#others.set(base, image);
    return image;
  }

  get isBeingMade(): boolean {
    return this.#all().some((image) => image.isBeingMade);
  }

  async sweep(): Promise<void> {
    const { engine, owner, clock, config } = this.#host;
    for (const image of this.#all()) await image.sweep();
    const oldest = clock.now() - config.image_rebuild_frequency * 60_000 - UNUSED_FOR_MS;
    for (const image of await engine.listImages(ownedBy(owner))) {
      const base = image.labels[TARGET_BASE];
      if (base && madeAt(image) < oldest && !this.#others.get(base)?.isBusy)
        await engine.removeImage(image.tags[0] ?? image.id);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#all().map((image) => image.close()));
  }

  #all(): BuilderImage[] {
    return [this.main, ...this.#others.values()];
  }
}
