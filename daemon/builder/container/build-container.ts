import type { Readable } from 'node:stream';
import { formatSize } from '../../../shared/util/text.js';
import { type Engine, EngineError } from '../../engine/engine.js';
import { BuildFailure } from '../failure.js';
import type { Usage } from '../job.js';
import type { Caches } from './caches.js';
import { maskProxyPasswords } from './shared-proxy.js';

/** The scripts in `images/builder/steps/`, and who runs each. */
const STEP_USERS = {
  describe: 'builder',
  plan: 'root',
  install: 'root',
  make: 'builder',
  pause: 'builder',
  libraries: 'builder',
  sources: 'builder',
  'drop-caches': 'root',
  installed: 'builder',
  available: 'builder',
  versions: 'builder',
  absent: 'builder',
  survey: 'root',
  'try-install': 'root',
} as const;

// Exit codes that `images/builder/common.sh` defines.
export const EXIT_NO_PKGBUILD = 66;
export const EXIT_UNRESOLVED = 69;
export const EXIT_NETWORK = 75;

/** A step's data is held in memory, and a hostile recipe could make it endless. */
const LARGEST_DATA_BYTES = 16 * 1024 ** 2;

interface Step {
  name: keyof typeof STEP_USERS;
  args?: string[];
  env?: Record<string, string>;
  /** Standard output is data to return, rather than more of the log. */
  data?: boolean;
  /** The error for an exit code other than 0, unless the container ran out of memory or was stopped. */
  failure(code: number): Error;
}

interface ContainerContext {
  engine: Engine;
  container: string;
  image: string;
  caches: Caches;
  signal: AbortSignal;
  /** Given to every step. */
  env: Record<string, string>;
  /** The limit in bytes, and where it was set. */
  memory: { limit: number; setting: string };
  onLog(chunk: Buffer): void;
  /** Milliseconds since the container was asked for. */
  age(): number;
}

/** A job's running container. After a step has failed, it is stopped, and runs no further step. */
export class BuildContainer {
  readonly #context: ContainerContext;

  constructor(context: ContainerContext) {
    this.#context = context;
  }

  get signal(): AbortSignal {
    return this.#context.signal;
  }

  /** The id of the builder image. */
  get image(): string {
    return this.#context.image;
  }

  get caches(): Caches {
    return this.#context.caches;
  }

  /** Passes on each sample of the container's memory, until the returned function is called for the totals. */
  measure(onMemory?: (bytes: number) => void): () => Usage {
    const { engine, container, age } = this.#context;
    const stop = new AbortController();
    let memory: number | undefined;
    const onSample = (bytes: number): void => {
      memory = Math.max(memory ?? 0, bytes);
      onMemory?.(bytes);
    };
    engine.watchMemory(container, onSample, stop.signal);
    return () => {
      stop.abort();
      return { seconds: Math.round(age()) / 1000, memory };
    };
  }

  /** The same container, with another abort signal. */
  under(signal: AbortSignal): BuildContainer {
    return new BuildContainer({ ...this.#context, signal });
  }

  async run(step: Step): Promise<string> {
    const { engine, container, signal, env, onLog } = this.#context;
    const log = maskProxyPasswords(env, onLog);
    const data: Buffer[] = [];
    let size = 0;
    // An error in `onOutput` is kept here, since the engine would report it as an engine error.
    let ownError: unknown;
    const onOutput = (stream: 'stdout' | 'stderr', chunk: Buffer): void => {
      try {
        if (step.data && stream === 'stdout') {
          size += chunk.length;
          data.push(chunk);
        } else log.write(chunk);
        if (size > LARGEST_DATA_BYTES)
          throw new BuildFailure('failed', `The ${step.name} step printed too much. Check the PKGBUILD.`);
      } catch (error) {
        ownError = error;
        throw error;
      }
    };
    const command = ['bash', `/opt/vieter/steps/${step.name}.sh`, ...(step.args ?? [])];
    const code = await engine
      .exec(
        container,
        { command, user: STEP_USERS[step.name], env: { ...env, ...step.env }, onOutput },
        signal,
      )
      .catch((error: unknown) => {
        throw ownError ?? error;
      });
    log.end();
    if (code !== 0) throw await this.#explain(step, code);
    return Buffer.concat(data).toString();
  }

  copyIn(folder: string, tar: Readable): Promise<void> {
    return this.#context.engine.copyIn(this.#context.container, folder, tar, this.#context.signal);
  }

  copyOut(path: string): Promise<AsyncIterable<Buffer>> {
    return this.#context.engine.copyOut(this.#context.container, path, this.#context.signal);
  }

  disconnect(): Promise<void> {
    return this.#context.engine.disconnectContainer(this.#context.container);
  }

  async #explain(step: Step, code: number): Promise<Error> {
    const { engine, container, memory } = this.#context;
    const { wasRunning, outOfMemory } = await engine.stopContainer(container);
    if (outOfMemory) {
      const fix = memory.limit
        ? `Raise ${memory.setting} from ${formatSize(memory.limit)}, or lower make_jobs.`
        : 'Lower make_jobs or max_concurrent_builds.';
      return new BuildFailure(
        'out-of-memory',
        `The kernel killed a process of the build for lack of memory. ${fix}`,
      );
    }
    return wasRunning
      ? step.failure(code)
      : new EngineError('The container was stopped from outside in mid-build.');
  }
}
