import { randomBytes } from 'node:crypto';
import { isFurtherArch } from '../../../shared/config/arch-keys.js';
import { messageOf } from '../../../shared/errors.js';
import { unlessAborted, withDeadline } from '../../../shared/util/abort.js';
import { formatDuration } from '../../../shared/util/text.js';
import { DockerEngine } from '../../engine/docker.js';
import { findEndpoint } from '../../engine/endpoint/find.js';
import { EngineError } from '../../engine/engine.js';
import type { BuildHost, EngineHost } from '../build-context.js';
import { BuildFailure } from '../failure.js';
import type { Job } from '../job.js';
import { LIBRARY_PATTERN } from '../libraries.js';
import { MemoryBudget } from '../memory-budget.js';
import { BuildContainer } from './build-container.js';
import { BuilderImages } from './builder-images.js';
import { Caches } from './caches.js';
import { idleCommand } from './idle-command.js';
import { warningAboutLimits } from './ignored-limits.js';
import { JOB, ownedBy, PROBE, SET_UP_HASH, TARGET } from './labels.js';
import { sharedProxyVariables } from './shared-proxy.js';

const PRUNE_DELAY_MS = 5000;
/** Measuring volumes walks their files, so it is not done after every build. */
const CACHE_TRIM_INTERVAL_MS = 10 * 60_000;

/** Removes what a killed process left. A service also refreshes its image in the background. */
export async function openContainerManager(host: BuildHost, isService: boolean): Promise<ContainerManager> {
  const engine = host.engine ?? new DockerEngine(findEndpoint(process.env, (text) => host.log.warn(text)));
  const containers = new ContainerManager({ ...host, engine });
  await containers.open({ maintainImage: isService });
  return containers;
}

/** Gives each job a new container, and prunes this daemon's containers, images and caches. */
export class ContainerManager {
  readonly images: BuilderImages;
  readonly memory: MemoryBudget;
  readonly #host: EngineHost;
  readonly #caches: Caches;
  readonly #live = new Set<string>();
  readonly #removals = new WeakMap<Job, Promise<void>>();
  /** The limits that were last checked against the engine, as JSON. */
  #checkedLimits = '';
  #limitWarning: string | undefined;
  #used = false;
  #cachesGrew = false;
  #trimmedAt = Number.NEGATIVE_INFINITY;
  #pruning: Promise<void> = Promise.resolve();
  #cancelPrune: (() => void) | undefined;
  #closed = false;

  constructor(host: EngineHost) {
    this.#host = host;
    this.images = new BuilderImages(host);
    this.memory = new MemoryBudget(() => host.engine.totalMemory());
    this.#caches = new Caches(host.engine, host.owner, host.folder);
  }

  /** Call it before the first job, and `close` after the last. */
  async open({ maintainImage }: { maintainImage: boolean }): Promise<void> {
    await this.#prune();
    for (const image of maintainImage ? this.images.configured : []) image.maintain(() => this.#pruneIn(0));
  }

  async checkReady(arch: string, signal: AbortSignal): Promise<void> {
    await unlessAborted(this.#host.engine.describe(), signal);
    await this.images.emulationOf(arch).check(signal);
    await this.images.of(arch).use(signal, async () => {});
  }

  /** Runs `work` in a new container, within the job's limits. Await `whenRemoved` for the container's removal. */
  async use<T>(
    job: Job,
    onLog: (chunk: Buffer) => void,
    parent: AbortSignal,
    work: (container: BuildContainer) => Promise<T>,
  ): Promise<T> {
    const { engine, owner, clock, config, folder } = this.#host;
    const target = job.kind === 'survey' ? undefined : job.target;
    const caches = isFurtherArch(config, job.arch)
      ? new Caches(engine, owner, folder, job.arch)
      : this.#caches;
    const limit = job.limits.timeoutSeconds * 1000;
    const error = (): Error =>
      new BuildFailure(
        'timed-out',
        `The build was stopped after ${formatDuration(limit)}. Raise ${target?.timeout ? "the target's --timeout" : 'default_build_timeout'} if it needs more.`,
      );

    this.#used = true;
    await this.whenRemoved(job);
    const emulation = this.images.emulationOf(job.arch);
    await emulation.check(parent);
    return await this.images.of(job.arch, target?.base_image).use(parent, async (image) => {
      const container = `vieter-${job.kind}-${target?.id ?? 0}-${randomBytes(6).toString('hex')}`;
      this.#live.add(container);
      const start = clock.elapsed();
      try {
        await this.#checkLimits(job);
        await engine.startContainer({
          name: container,
          image,
          command: idleCommand(limit),
          labels: { ...ownedBy(owner), [JOB]: job.kind, ...(target && { [TARGET]: String(target.id) }) },
          volumes: job.kind === 'build' ? await caches.volumesFor(job.target) : {},
          limits: job.limits,
          platform: await emulation.platform(),
          network: this.#host.config.build_network,
        });
        const env = {
          ...sharedProxyVariables(this.#host.config),
          RECIPE_PATH: target?.path ?? '',
          VIETER_ENV: target?.env ?? '',
          VIETER_NO_CHECK: target?.no_check ?? '',
          VIETER_IGNORE_ARCH: target?.ignore_arch ?? '',
          LIBRARY_PATTERN,
        };
        const memory = {
          limit: job.limits.memory,
          setting: target?.memory ? "the target's --memory" : 'build_memory',
        };
        return await withDeadline({ clock, limit, error }, parent, (signal) =>
          work(
            new BuildContainer({
              engine,
              container,
              image,
              caches,
              signal,
              env,
              onLog,
              memory,
              age: () => clock.elapsed() - start,
            }),
          ),
        );
      } catch (error) {
        if (error instanceof EngineError) emulation.doubt();
        throw error;
      } finally {
        this.#cachesGrew ||= job.kind === 'build';
        this.#removals.set(job, this.#remove(container));
      }
    });
  }

  /** Resolves when the job's container is gone. Publishing need not wait for that, but the job's end must. */
  async whenRemoved(job: Job): Promise<void> {
    await this.#removals.get(job);
  }

  /** Warns once of limits that have no effect. A worker learns the limits only from its jobs. */
  async #checkLimits({ limits }: Job): Promise<void> {
    const checked = JSON.stringify([limits.memory, limits.cpus, limits.processes]);
    if (checked === this.#checkedLimits) return;
    const warning = await warningAboutLimits(this.#host.engine, limits);
    if (warning && warning !== this.#limitWarning) this.#host.log.warn(warning);
    this.#checkedLimits = checked;
    this.#limitWarning = warning;
  }

  async #remove(container: string): Promise<void> {
    // If the engine is down, the next prune removes the container.
    await this.#host.engine.removeContainer(container).catch(() => {});
    this.#live.delete(container);
    this.#pruneIn(PRUNE_DELAY_MS);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelPrune?.();
    const interrupted = this.images.areBeingMade;
    await this.images.close();
    this.#trimmedAt = Number.NEGATIVE_INFINITY;
    await (this.#used || interrupted ? this.#prune() : this.#pruning);
  }

  #pruneIn(delay: number): void {
    if (this.#closed) return;
    this.#cancelPrune?.();
    this.#cancelPrune = this.#host.clock.after(delay, () => void this.#prune());
  }

  #prune(): Promise<void> {
    this.#pruning = this.#pruning.then(async () => {
      try {
        await this.#sweepContainers();
        await this.images.sweep();
        await this.#trimCaches();
      } catch (error) {
        this.#host.log.debug(`Cannot prune yet: ${messageOf(error)}`);
        this.#pruneIn(PRUNE_DELAY_MS * 4);
      }
    });
    return this.#pruning;
  }

  async #sweepContainers(): Promise<void> {
    const { engine, owner, log } = this.#host;
    // A container that ends while the engine makes its list is not a stray, so note what runs now.
    const wasMaking = this.images.areBeingMade;
    const wereLive = new Set(this.#live);
    await this.images.whenSetUpsRemoved();
    for (const { name, labels } of await engine.listContainers(ownedBy(owner))) {
      const alive =
        JOB in labels ? this.#live.has(name) || wereLive.has(name) : wasMaking || this.images.areBeingMade;
      // A container that someone starts by hand from the builder image inherits our labels. Leave it alone.
      if (alive || (SET_UP_HASH in labels && !(JOB in labels || PROBE in labels))) continue;
      await engine.removeContainer(name);
      log.info(`Removed the stray container ${name}`);
    }
  }

  async #trimCaches(): Promise<void> {
    const { clock, config } = this.#host;
    if (!this.#cachesGrew) return;
    const wait = this.#trimmedAt + CACHE_TRIM_INTERVAL_MS - clock.elapsed();
    if (wait > 0) return this.#pruneIn(wait);
    this.#cachesGrew = false;
    this.#trimmedAt = clock.elapsed();
    await this.#caches.trim(config.target_cache_size);
  }
}
