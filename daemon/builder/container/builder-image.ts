import { baseImageFor, baseImageKey } from '../../../shared/config/arch-keys.js';
import { messageOf } from '../../../shared/errors.js';
import { backOff, retry, TransientError } from '../../../shared/retry.js';
import { sharedController, unlessAborted, withDeadline } from '../../../shared/util/abort.js';
import { sleep } from '../../../shared/util/clock.js';
import { hashOf } from '../../../shared/util/hash.js';
import { formatDuration } from '../../../shared/util/text.js';
import type { ImageInfo } from '../../engine/engine.js';
import type { EngineHost } from '../build-context.js';
import type { Emulation } from './emulation.js';
import { imageContext } from './image-context.js';
import { ARCH, ownedBy, SET_UP_HASH, TARGET_BASE } from './labels.js';
import { pullBase } from './pull-base.js';
import { SetUpError, setUpBuilder } from './set-up-builder.js';
import { sharedProxyVariables } from './shared-proxy.js';

const MADE_AT = 'vieter.made-at';
const BASE = 'vieter.base';
/** The time limit of the pull, and separately of the set-up. */
const DEADLINE_MS = 60 * 60_000;

export const madeAt = (image: ImageInfo): number => Number(image.labels[MADE_AT]);

/** Keeps one up-to-date builder image of one base and architecture on the engine. All its state is in the image's labels. */
export class BuilderImage {
  readonly #host: EngineHost;
  readonly #arch: string;
  readonly #emulation: Emulation;
  /** The base that a target names, or undefined for the configured one. */
  readonly #targetBase: string | undefined;
  readonly #context: [string, string][];
  readonly #env: Record<string, string>;
  readonly #stop = sharedController();
  /** The image of each running job. The engine only protects an image once it has a container. */
  readonly #inUse: string[] = [];
  #hashed: { base: string; hash: string } | undefined;
  #making: Promise<ImageInfo> | undefined;
  #failure: { count: number; error: TransientError; retryAt: number; hash: string } | undefined;
  #maintaining: Promise<void> | undefined;
  #removal: Promise<void> | undefined;
  #latest: ImageInfo | undefined;
  #pulledBase: string | undefined;

  constructor(host: EngineHost, arch: string, emulation: Emulation, targetBase?: string) {
    this.#arch = arch;
    this.#emulation = emulation;
    this.#host = host;
    this.#targetBase = targetBase;
    this.#context = imageContext(host.config, arch);
    this.#env = sharedProxyVariables(host.config);
  }

  get isBeingMade(): boolean {
    return this.#making !== undefined;
  }

  get isBusy(): boolean {
    return this.isBeingMade || this.#inUse.length > 0;
  }

  /** When the image in use was made, in Unix milliseconds. */
  get madeAt(): number | undefined {
    return this.#latest && madeAt(this.#latest);
  }

  /** Runs `work` with the id of the builder image, which is made first if there is none. */
  async use<T>(signal: AbortSignal, work: (image: string) => Promise<T>): Promise<T> {
    let image = await this.#find(signal);
    // While `maintain` refreshes the image in the background, a job uses the stale one and does not wait.
    if (!image || (!this.#maintaining && this.#freshFor(image) <= 0)) {
      image = await unlessAborted(this.#refresh(image), signal);
    }
    const { id } = image;
    this.#inUse.push(id);
    try {
      return await work(id);
    } finally {
      this.#inUse.splice(this.#inUse.indexOf(id), 1);
    }
  }

  /** The id of the builder image or, before there is one, of its base. */
  async builderOrBase(): Promise<string> {
    const { engine, owner } = this.#host;
    const builder = this.#newestOf(await engine.listImages(ownedBy(owner)));
    // A copy that is here may be for another platform, so the base is pulled once.
    const pulled = this.#pulledBase && (await engine.findImage(this.#pulledBase));
    return (builder || pulled || (await this.#pullBase())).id;
  }

  /** Resolves when the container in which the image was last made is gone. */
  async whenSetUpRemoved(): Promise<void> {
    await this.#removal;
  }

  /** From now until `close`, rebuilds the image whenever it turns stale, and calls `onRefresh`. */
  maintain(onRefresh: () => void): void {
    const { clock } = this.#host;
    const { signal } = this.#stop;
    const loop = async (): Promise<void> => {
      for (;;) {
        let image = await this.#find(signal);
        await this.#emulation.whenReady(signal);
        if (!image || this.#freshFor(image) <= 0) {
          image = await this.#refresh(image).catch(() => undefined);
          onRefresh();
        }
        const untilRetry = (this.#failure?.retryAt ?? 0) - clock.elapsed();
        await sleep(clock, Math.max(1000, untilRetry, image ? this.#freshFor(image) : 0), signal);
      }
    };
    this.#maintaining = loop().catch((error: unknown) => {
      if (!signal.aborted)
        this.#host.log.error(`The builder image is no longer refreshed: ${messageOf(error)}`);
      this.#maintaining = undefined;
    });
  }

  /** Removes our images of this base other than the newest, once nothing uses them. */
  async sweep(): Promise<void> {
    const { engine, owner, log, config } = this.#host;
    if (this.#making) return;
    const all = await engine.listImages(ownedBy(owner));
    const images = all.filter(
      ({ labels }) =>
        labels[TARGET_BASE] === this.#targetBase && (labels[ARCH] ?? config.arch[0]) === this.#arch,
    );
    const current = this.#newestOf(images);
    // If no image matches the settings, keep the old ones: the settings may be changed back.
    if (this.#making || !current) return;
    for (const image of images) {
      if (image === current || this.#inUse.includes(image.id)) continue;
      if (!(await engine.removeImage(image.tags[0] ?? image.id))) continue;
      log.debug(`Removed the old builder image ${image.tags[0] ?? image.id}`);
      // Remove the old base too if our pull left it untagged. The engine refuses if it is still in use.
      const baseId = image.labels[BASE];
      const base = baseId && baseId !== current.labels[BASE] ? await engine.findImage(baseId) : undefined;
      if (base?.tags.length === 0) await engine.removeImage(base.id);
    }
  }

  async close(): Promise<void> {
    this.#stop.abort(new TransientError('The daemon is stopping.'));
    await Promise.allSettled([this.#making, this.#maintaining]);
    await this.#removal;
  }

  /** An agent's `base_image` changes when the server's does. */
  get #base(): string {
    return this.#targetBase ?? baseImageFor(this.#host.config, this.#arch);
  }

  get #hash(): string {
    const base = this.#base;
    if (this.#hashed?.base !== base) this.#hashed = { base, hash: hashOf([base, this.#arch, this.#context]) };
    return this.#hashed.hash;
  }

  /** Milliseconds until the image turns stale. A wrong clock may have dated it in the future. */
  #freshFor(image: ImageInfo): number {
    const age = Math.abs(this.#host.clock.now() - madeAt(image));
    return this.#host.config.image_rebuild_frequency * 60_000 - age;
  }

  #newestOf(images: ImageInfo[]): ImageInfo | undefined {
    const usable = images.filter(
      (image) => image.labels[SET_UP_HASH] === this.#hash && image.tags.length > 0,
    );
    return (
      usable.find(({ id }) => id === this.#latest?.id) ?? usable.sort((a, b) => madeAt(b) - madeAt(a))[0]
    );
  }

  /** Asks the engine each time, since anyone may have removed the image. Waits for an engine that is down. */
  async #find(signal: AbortSignal): Promise<ImageInfo | undefined> {
    const { engine, owner, clock, retryFor, log } = this.#host;
    const list = async (): Promise<ImageInfo[]> => {
      // A list takes a tenth of a second on an engine with many images.
      const latest = this.#latest && (await engine.findImage(this.#latest.id));
      return latest?.tags.length ? [latest] : await engine.listImages(ownedBy(owner));
    };
    const images = await retry(list, {
      clock,
      signal,
      retryFor,
      onError: (error) => log.error(`${error.message} Builds wait until it answers.`),
    });
    const image = this.#newestOf(images);
    this.#latest ??= image;
    return image;
  }

  /** Makes a new image, which concurrent callers share. If that fails, it returns `last`. */
  async #refresh(last: ImageInfo | undefined): Promise<ImageInfo> {
    try {
      const failure = this.#failure;
      if (failure?.hash === this.#hash && this.#host.clock.elapsed() < failure.retryAt) throw failure.error;
      this.#making ??= this.#make(last !== undefined).finally(() => {
        this.#making = undefined;
      });
      return await this.#making;
    } catch (error) {
      if (last) return last;
      throw error;
    }
  }

  async #make(hasLast: boolean): Promise<ImageInfo> {
    const { engine, owner, clock, log, config } = this.#host;
    const forArch = config.arch.length > 1 ? ` for ${this.#arch}` : '';
    const [start, hash] = [clock.elapsed(), this.#hash];
    log.info(`Making the builder image${forArch} from ${this.#base}`);
    try {
      const base = await this.#pullBase();
      const now = clock.now();
      const tag = `vieter-builder:${owner}-${now}-${hash.slice(0, 8)}`;
      const labels = {
        [SET_UP_HASH]: hash,
        [ARCH]: this.#arch,
        [MADE_AT]: String(now),
        [BASE]: base.id,
        ...(this.#targetBase && { [TARGET_BASE]: this.#targetBase }),
      };
      const spec = {
        base: base.id,
        platform: await this.#emulation.platform(),
        owner,
        network: this.#host.config.build_network,
        files: this.#context,
        env: this.#env,
        tag,
        labels,
        timeout: DEADLINE_MS,
      };
      const onRemoval = (removal: Promise<void>): void => {
        this.#removal = removal;
      };
      await this.#timed((signal) => setUpBuilder(engine, spec, signal, onRemoval));
      const image = await engine.findImage(tag);
      if (!image) throw new TransientError('it was gone as soon as it was made');
      log.info(`The builder image ${tag} is ready after ${formatDuration(clock.elapsed() - start)}`);
      this.#failure = undefined;
      this.#latest = image;
      return image;
    } catch (error) {
      this.#stop.signal.throwIfAborted();
      this.#emulation.doubt();
      const count = (this.#failure?.count ?? 0) + 1;
      const wait = backOff(count, hasLast ? 60_000 : 5000, 60 * 60_000);
      const failure = new TransientError(
        `Cannot make the builder image${forArch}: ${messageOf(error)}`,
        wait,
      );
      this.#failure = { count, error: failure, retryAt: clock.elapsed() + wait, hash };
      log.error(hasLast ? `Builds go on with the last builder. ${failure.message}` : failure.message);
      for (const line of error instanceof SetUpError ? error.output : []) log.error(`  | ${line}`);
      throw failure;
    }
  }

  async #pullBase(): Promise<ImageInfo> {
    const { engine, config, log } = this.#host;
    const [name, platform] = [this.#base, await this.#emulation.platform()];
    const pulling = this.#timed((signal) => pullBase(engine, name, platform, signal));
    const { base, pullError } = await unlessAborted(pulling, this.#stop.signal);
    this.#stop.signal.throwIfAborted();
    if (!base) {
      const key = this.#targetBase ? "the target's --base-image" : baseImageKey(config, this.#arch);
      throw new TransientError(
        `${name} can't be pulled, and is not here. Check ${key} and the network. ${pullError}`,
      );
    }
    if (pullError) log.warn(`Using the copy of ${name} that is here, since the pull failed. ${pullError}`);
    this.#pulledBase = base.id;
    return base;
  }

  #timed<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const error = (): Error => new TransientError(`it took over ${formatDuration(DEADLINE_MS)}`);
    return withDeadline({ clock: this.#host.clock, limit: DEADLINE_MS, error }, this.#stop.signal, work);
  }
}
