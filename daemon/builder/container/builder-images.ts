import { baseImageFor } from '../../../shared/config/arch-keys.js';
import type { EngineHost } from '../build-context.js';
import { BuilderImage, madeAt } from './builder-image.js';
import { Emulation } from './emulation.js';
import { ARCH, ownedBy, TARGET_BASE } from './labels.js';

/** A job makes a stale image anew, so one that has been stale for this long is not in use. */
const UNUSED_FOR_MS = 7 * 24 * 3_600_000;

/** For each architecture, the builder image of the configured base, and one for each base that a target names. */
export class BuilderImages {
  readonly #host: EngineHost;
  readonly #images = new Map<string, BuilderImage>();
  readonly #emulations = new Map<string, Emulation>();

  constructor(host: EngineHost) {
    this.#host = host;
    // This reports an architecture with no base image at the start.
    for (const arch of host.config.arch) baseImageFor(host.config, arch);
  }

  /** An empty `base` is the configured one. */
  of(arch: string, base = ''): BuilderImage {
    const targetBase = base === '' || base === baseImageFor(this.#host.config, arch) ? undefined : base;
    const key = keyOf(arch, targetBase);
    const image =
      this.#images.get(key) ?? new BuilderImage(this.#host, arch, this.emulationOf(arch), targetBase);
    this.#images.set(key, image);
    return image;
  }

  /** Those of the configured bases. */
  get configured(): BuilderImage[] {
    return this.#host.config.arch.map((arch) => this.of(arch));
  }

  emulationOf(arch: string): Emulation {
    const emulation =
      this.#emulations.get(arch) ?? new Emulation(this.#host, arch, () => this.of(arch).builderOrBase());
    this.#emulations.set(arch, emulation);
    return emulation;
  }

  /** Whether a container that is not a job's may be running. */
  get areBeingMade(): boolean {
    return (
      this.#all().some((image) => image.isBeingMade) ||
      [...this.#emulations.values()].some((emulation) => emulation.isProbing)
    );
  }

  async whenSetUpsRemoved(): Promise<void> {
    await Promise.all(this.#all().map((image) => image.whenSetUpRemoved()));
  }

  async sweep(): Promise<void> {
    const { engine, owner, clock, config } = this.#host;
    for (const image of this.#all()) await image.sweep();
    const oldest = clock.now() - config.image_rebuild_frequency * 60_000 - UNUSED_FOR_MS;
    for (const image of await engine.listImages(ownedBy(owner))) {
      const { [ARCH]: arch = config.arch[0], [TARGET_BASE]: base } = image.labels;
      const isConfigured = !base && config.arch.includes(arch);
      if (!isConfigured && madeAt(image) < oldest && !this.#images.get(keyOf(arch, base))?.isBusy)
        await engine.removeImage(image.tags[0] ?? image.id);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#all().map((image) => image.close()));
  }

  #all(): BuilderImage[] {
    return [...new Set([...this.configured, ...this.#images.values()])];
  }
}

const keyOf = (arch: string, targetBase = ''): string => `${arch} ${targetBase}`;
