import type { IncomingMessage } from 'node:http';
import { addAbortSignal, Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type Docker from 'dockerode';
import { messageOf, UserError } from '../../shared/errors.js';
import { type CgroupSupport, canLimit, findIgnoredLimits, readCgroupSupport } from './cgroups.js';
import { dockerClient, endpointName, unreachable } from './connect.js';
import { containerOptions } from './container-options.js';
import type { Endpoint } from './endpoint/endpoint.js';
import { findEndpoint } from './endpoint/find.js';
import {
  type ContainerLimits,
  type ContainerSpec,
  type Engine,
  EngineError,
  type ExecSpec,
  type IgnoredLimits,
  type ImageInfo,
  type ImageSpec,
  type Labels,
  type VolumeInfo,
} from './engine.js';
import { kernelCountsOomKill, type MemoryCounters, readUsageCounters, unreclaimableBytes } from './memory.js';
import { LACKS_PLATFORM } from './platform.js';
import { pull } from './registry/pull.js';
import { splitReference } from './registry/reference.js';
import { getJson } from './request.js';
import { splitFrames } from './streams.js';
import { volumeSizes } from './volume-sizes.js';

/** Long enough for a busy engine to delete a large container. */
const CALL_DEADLINE_MS = 5 * 60_000;
/** Reads have a short deadline, so that an engine that hangs is soon reported. */
const READ_DEADLINE_MS = 30_000;
/** The first sample waits as long, so the shortest builds pay for none. */
const MEMORY_SAMPLE_MS = 2000;
const NOT_FOUND = 404;
const CONFLICT = 409;
const EXIT_CANNOT_EXECUTE = 126;
/** Matches the messages of runc and of crun. */
const PROCESS_ULIMIT_REFUSED = /rlimit type 6\b|RLIMIT_NPROC/;
/** Engines take these in place of a network's name, and can't disconnect a container from them. */
const NETWORK_MODES = ['host', 'none', 'pasta', 'slirp4netns'];

const statusOf = (error: unknown): number | undefined => (error as { statusCode?: number }).statusCode;
const filtersFor = (labels: Labels): string =>
  JSON.stringify({ label: Object.entries(labels).map(([name, value]) => `${name}=${value}`) });

/** By default, the engine that docker would use. No API version is pinned, since no one version suits all. */
export class DockerEngine implements Engine {
  readonly #endpoint: Endpoint;
  readonly #docker: Docker;
  #needsProcessUlimit = false;
  #cgroups: CgroupSupport | undefined;

  constructor(endpoint: Endpoint = findEndpoint(process.env)) {
    this.#endpoint = endpoint;
    this.#docker = dockerClient(endpoint);
  }

  describe(): Promise<string> {
    return this.#read(async (signal) => {
      const { Version, Components } = await getJson<Docker.DockerVersion>(
        this.#docker,
        '/version',
        {},
        signal,
      );
      return `${Components?.[0]?.Name ?? 'Engine'} ${Version} at ${endpointName(this.#endpoint)}`;
    });
  }

  architecture(): Promise<string> {
    return this.#read(
      async (signal) => (await getJson<Docker.DockerVersion>(this.#docker, '/version', {}, signal)).Arch,
    );
  }

  totalMemory(): Promise<number> {
    return this.#read(
      async (signal) =>
        (await getJson<{ MemTotal?: number }>(this.#docker, '/info', {}, signal)).MemTotal ?? 0,
    );
  }

  ignoredLimits(limits: ContainerLimits): Promise<IgnoredLimits | undefined> {
    return this.#read(async (signal) => findIgnoredLimits(await this.#cgroupsFor(limits, signal), limits));
  }

  pullImage(reference: string, signal: AbortSignal, platform?: string): Promise<void> {
    return this.#call((abortSignal) => pull(this.#docker, reference, abortSignal, platform), signal);
  }

  commitContainer(container: string, spec: ImageSpec, signal: AbortSignal): Promise<void> {
    const { fromImage: repo, tag } = splitReference(spec.tag);
    const labels = Object.entries(spec.labels).map(
      ([name, value]) => `LABEL ${name}=${JSON.stringify(value)}`,
    );
    // Otherwise the image would keep the command with which the container idled.
    const changes = ['CMD ["bash"]', ...labels].join('\n');
    return this.#call(async (abortSignal) => {
      // Pausing takes the freezer controller, which a rootless engine may not have.
      const query = { container, repo, tag, changes, pause: false };
      await this.#docker.getContainer(container).commit({ _query: query, _body: {}, abortSignal });
    }, signal);
  }

  findImage(reference: string): Promise<ImageInfo | undefined> {
    return this.#read(async () => {
      const image = await tolerate(this.#docker.getImage(reference).inspect(), NOT_FOUND);
      return image && { id: image.Id, tags: image.RepoTags ?? [], labels: image.Config?.Labels ?? {} };
    });
  }

  listImages(labels: Labels): Promise<ImageInfo[]> {
    return this.#read(async (abortSignal) =>
      (await this.#docker.listImages({ filters: filtersFor(labels), abortSignal })).map((image) => ({
        id: image.Id,
        tags: (image.RepoTags ?? []).filter((tag) => !tag.startsWith('<none>')),
        labels: image.Labels ?? {},
      })),
    );
  }

  removeImage(reference: string): Promise<boolean> {
    return this.#call(() => removed(this.#docker.getImage(reference).remove()));
  }

  startContainer(spec: ContainerSpec): Promise<void> {
    return this.#call(async (signal) => {
      await Promise.all(
        Object.values(spec.volumes).map(({ name, labels }) =>
          tolerate(this.#docker.createVolume({ Name: name, Labels: labels }), CONFLICT),
        ),
      );
      const cgroups = await this.#cgroupsFor(spec.limits, signal);
      // AutoRemove is off, since it could remove the container before we inspect how it ended.
      const start = async (needsProcessUlimit: boolean): Promise<void> =>
        (await this.#docker.createContainer(containerOptions(spec, { cgroups, needsProcessUlimit }))).start();
      await start(this.#needsProcessUlimit).catch(async (error: unknown) => {
        if (spec.platform && (statusOf(error) === NOT_FOUND || LACKS_PLATFORM.test(messageOf(error)))) {
          await this.removeContainer(spec.name);
          return await this.startContainer({ ...spec, platform: undefined });
        }
        if (!PROCESS_ULIMIT_REFUSED.test(messageOf(error))) {
          // The engine may have restarted with fewer controllers or CPUs.
          this.#cgroups = undefined;
          if (spec.network && statusOf(error)) await this.requireNetwork(spec.network);
          throw error;
        }
        this.#needsProcessUlimit = true;
        await this.removeContainer(spec.name);
        await start(true);
      });
    });
  }

  async runContainer(spec: ContainerSpec): Promise<{ exitCode: number; output: string }> {
    try {
      await this.startContainer(spec);
      return await this.#call(async () => {
        const container = this.#docker.getContainer(spec.name);
        const { StatusCode } = await container.wait();
        let output = '';
        // An engine that ships its logs elsewhere has none to give.
        const logs = await container.logs({ stdout: true, stderr: true }).catch(() => '');
        await splitFrames(Readable.from([Buffer.from(logs)]), (_, chunk) => {
          output += chunk.toString();
        });
        return { exitCode: StatusCode, output };
      });
    } catch (error) {
      // Some runtimes report this as the container starts, and others as its output.
      const output = /exec format error/i.exec(messageOf(error))?.[0];
      if (!output) throw error;
      return { exitCode: EXIT_CANNOT_EXECUTE, output };
    } finally {
      await this.removeContainer(spec.name).catch(() => {});
    }
  }

  exec(container: string, spec: ExecSpec, signal: AbortSignal): Promise<number> {
    return this.#call(async (abortSignal) => {
      const exec = await this.#docker.getContainer(container).exec({
        Cmd: spec.command,
        User: spec.user,
        Env: Object.entries(spec.env).map(([name, value]) => `${name}=${value}`),
        AttachStdout: true,
        AttachStderr: true,
      });
      const output = (await exec.start({})) as Readable as IncomingMessage;
      const { socket } = output;
      await splitFrames(addAbortSignal(abortSignal, output), spec.onOutput);
      // The response has no Content-Length, so Node takes a broken connection for its normal end.
      if (socket.errored) throw socket.errored;
      // The stream can end before the engine has the exit code.
      for (let wait = 5; ; wait = Math.min(wait * 2, 1000)) {
        const { Running, ExitCode } = await exec.inspect();
        if (!Running && ExitCode !== null) return ExitCode;
        await delay(wait, undefined, { signal: abortSignal });
      }
    }, signal);
  }

  copyIn(container: string, folder: string, tar: Readable, signal: AbortSignal): Promise<void> {
    return this.#call(async (abortSignal) => {
      await this.#docker.getContainer(container).putArchive(tar, { path: folder, abortSignal });
    }, signal).finally(() => tar.destroy());
  }

  copyOut(container: string, path: string, signal: AbortSignal): Promise<AsyncIterable<Buffer>> {
    return this.#call(async (abortSignal) => {
      const stream = await this.#docker.getContainer(container).getArchive({ path });
      return this.#guard(addAbortSignal(abortSignal, stream as Readable), signal);
    }, signal);
  }

  watchMemory(name: string, onSample: (bytes: number) => void, signal: AbortSignal): void {
    const watch = async (): Promise<void> => {
      while (this.#hasMemoryCounters) {
        await delay(MEMORY_SAMPLE_MS, undefined, { signal });
        // A fault of the engine is the build's to report.
        const bytes = await this.#memoryOf(name, signal).catch(() => undefined);
        if (bytes && !signal.aborted) onSample(bytes);
      }
    };
    watch().catch(() => {});
  }

  disconnectContainer(name: string): Promise<void> {
    return this.#call(async () => {
      const { NetworkSettings } = await this.#docker.getContainer(name).inspect();
      for (const network of Object.keys(NetworkSettings.Networks ?? {}))
        if (!NETWORK_MODES.includes(network))
          await this.#docker.getNetwork(network).disconnect({ Container: name });
    });
  }

  stopContainer(name: string): Promise<{ wasRunning: boolean; outOfMemory: boolean }> {
    return this.#call(async (abortSignal) => {
      const container = this.#docker.getContainer(name);
      const wasRunning = (await container.inspect()).State.Running;
      const counted = wasRunning && this.#hasMemoryCounters && (await kernelCountsOomKill(this, name));
      if (wasRunning) await tolerate(container.kill(), CONFLICT);
      // Older engines set OOMKilled only as the container ends, and Podman's `wait` can return early.
      for (;;) {
        const { State } = await container.inspect();
        if (!State.Running) return { wasRunning, outOfMemory: State.OOMKilled || counted };
        await delay(50, undefined, { signal: abortSignal });
      }
    });
  }

  listContainers(labels: Labels): Promise<{ name: string; labels: Labels }[]> {
    return this.#read(async (abortSignal) =>
      (await this.#docker.listContainers({ all: true, filters: filtersFor(labels), abortSignal })).map(
        (container) => ({
          name: container.Names[0]?.replace(/^\//, '') ?? container.Id,
          labels: container.Labels,
        }),
      ),
    );
  }

  removeContainer(container: string): Promise<void> {
    return this.#call(async () => {
      await removed(this.#docker.getContainer(container).remove({ force: true, v: true }));
    });
  }

  requireNetwork(name: string): Promise<void> {
    return this.#read(async () => {
      if (NETWORK_MODES.includes(name)) return;
      if (await tolerate(this.#docker.getNetwork(name).inspect(), NOT_FOUND)) return;
      throw new EngineError(
        `The Docker engine at ${endpointName(this.#endpoint)} has no network ${name}. Create it, or change build_network.`,
      );
    });
  }

  listVolumes(labels: Labels): Promise<VolumeInfo[]> {
    return this.#call(async () => {
      const sizes = await volumeSizes(this.#docker);
      const own = (await this.#docker.listVolumes({ filters: filtersFor(labels) })).Volumes ?? [];
      return own.map(({ Name, Labels }) => ({
        name: Name,
        labels: Labels,
        size: sizes.get(Name) ?? 0,
      }));
    });
  }

  removeVolume(name: string): Promise<boolean> {
    return this.#call(() => removed(this.#docker.getVolume(name).remove()));
  }

  /** Without the controller, the counters that a container sees are those of the whole machine. */
  get #hasMemoryCounters(): boolean {
    return !this.#cgroups || canLimit(this.#cgroups, 'memory');
  }

  #memoryOf(name: string, signal: AbortSignal): Promise<number | undefined> {
    return this.#call(async (abortSignal) => {
      // Without one-shot, the engine waits for a second sample, to work out the use of the CPU.
      const { memory_stats } = await getJson<{ memory_stats?: { stats?: MemoryCounters } }>(
        this.#docker,
        `/containers/${name}/stats`,
        { stream: false, 'one-shot': true },
        abortSignal,
      );
      // Podman's stats have only a total.
      return unreclaimableBytes(memory_stats?.stats ?? (await readUsageCounters(this, name)));
    }, signal);
  }

  /** Cached, but read again whenever a limit would be ignored, since the engine may have gained the controller. */
  async #cgroupsFor(limits: ContainerLimits, signal: AbortSignal): Promise<CgroupSupport> {
    if (!this.#cgroups || findIgnoredLimits(this.#cgroups, limits))
      this.#cgroups = await readCgroupSupport(this.#docker, signal);
    return this.#cgroups;
  }

  #read<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#call(work, undefined, READ_DEADLINE_MS);
  }

  /** Runs `work` until `signal` aborts, or under a deadline if there is none, and explains any failure. */
  async #call<T>(
    work: (signal: AbortSignal) => Promise<T>,
    signal?: AbortSignal,
    deadline = CALL_DEADLINE_MS,
  ): Promise<T> {
    signal?.throwIfAborted();
    const stop = new AbortController();
    const abort = (): void => stop.abort(signal?.reason ?? new Error('it gave no answer'));
    const timer = signal ? undefined : setTimeout(abort, deadline);
    signal?.addEventListener('abort', abort);
    try {
      return await new Promise<T>((resolve, reject) => {
        stop.signal.addEventListener('abort', () => reject(stop.signal.reason));
        work(stop.signal).then(resolve, reject);
      });
    } catch (error) {
      throw this.#explain(error, signal);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  async *#guard(stream: Readable, signal: AbortSignal): AsyncGenerator<Buffer> {
    try {
      yield* addAbortSignal(signal, stream);
    } catch (error) {
      throw this.#explain(error, signal);
    }
  }

  #explain(error: unknown, signal: AbortSignal | undefined): unknown {
    if (signal?.aborted) return signal.reason;
    if (error instanceof UserError) return error;
    if (!statusOf(error)) return unreachable(this.#endpoint, error);
    return new EngineError(
      `The Docker engine at ${endpointName(this.#endpoint)} refused: ${messageOf(error).trim()}`,
    );
  }
}

async function tolerate<T>(request: Promise<T>, status: number): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (statusOf(error) === status) return undefined;
    throw error;
  }
}

/** Resolves to true once the object is gone, and to false if it is in use. */
async function removed(request: Promise<unknown>): Promise<boolean> {
  const gone = tolerate(request, NOT_FOUND).then(() => true);
  return (await tolerate(gone, CONFLICT)) ?? false;
}
