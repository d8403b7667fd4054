import type { Readable } from 'node:stream';
import { TransientError } from '../../shared/retry.js';

export type Labels = Record<string, string>;

/** The engine can't be reached, or the connection broke. A command that fails in a container is not one. */
export class EngineError extends TransientError {}

export interface ImageInfo {
  id: string;
  tags: string[];
  labels: Labels;
}

export interface ImageSpec {
  tag: string;
  labels: Labels;
}

export interface ContainerLimits {
  /** Bytes, swap included. 0 is no limit, here and for `cpus` and `processes`. */
  memory: number;
  cpus: number;
  processes: number;
  openFiles: number;
}

/** The limits that take a cgroup controller, which a rootless engine may not have. */
export type CgroupLimit = 'memory' | 'cpus' | 'processes';

export interface IgnoredLimits {
  limits: CgroupLimit[];
  /** How to give the engine the controllers, as a sentence. */
  fix: string;
}

export interface ContainerSpec {
  name: string;
  image: string;
  command: string[];
  labels: Labels;
  /** Named volumes by the path at which they appear. Missing ones are made, with `labels`. */
  volumes: Record<string, { name: string; labels: Labels }>;
  limits: ContainerLimits;
  /** The only network that it joins. Unset for the engine's default. */
  network?: string;
  /** Such as `linux/arm64`. An image that lacks it runs as it is. Unset for the engine's own. */
  platform?: string;
}

export interface ExecSpec {
  command: string[];
  user: string;
  env: Record<string, string>;
  /** Called for each piece of output. The next piece is not read until it returns. */
  onOutput(stream: 'stdout' | 'stderr', chunk: Buffer): void;
}

export interface VolumeInfo {
  name: string;
  labels: Labels;
  /** Bytes, or 0 if the engine does not say. */
  size: number;
}

/**
 * What the farm needs of a container engine. Lists hold only what has all the labels given.
 * Removals are safe to repeat, and calls that take no signal have a deadline of their own.
 */
export interface Engine {
  /** Resolves to the engine's name and version. */
  describe(): Promise<string>;
  /** The processor of the engine's machine, as Go names it: `amd64` or `arm64`. */
  architecture(): Promise<string>;
  /** The memory of the engine's machine, in bytes and without swap. */
  totalMemory(): Promise<number>;
  /** Those of the limits that are set and that this engine can't enforce. Containers run without them. */
  ignoredLimits(limits: ContainerLimits): Promise<IgnoredLimits | undefined>;

  /** An image that lacks `platform` is pulled as if none were given. */
  pullImage(reference: string, signal: AbortSignal, platform?: string): Promise<void>;
  /** Makes an image of a container that is idle. The image gets the container's labels too. */
  commitContainer(container: string, spec: ImageSpec, signal: AbortSignal): Promise<void>;
  findImage(reference: string): Promise<ImageInfo | undefined>;
  listImages(labels: Labels): Promise<ImageInfo[]>;
  /** Resolves to false if the image is in use. */
  removeImage(reference: string): Promise<boolean>;

  /** Creates and starts a container that has no privileges beyond what pacman needs. */
  startContainer(spec: ContainerSpec): Promise<void>;
  /** Runs a short command in a container of its own, and removes that. A program that can't be executed has failed. */
  runContainer(spec: ContainerSpec): Promise<{ exitCode: number; output: string }>;
  /** Resolves to the command's exit code. An abort ends the wait, not the command. */
  exec(container: string, spec: ExecSpec, signal: AbortSignal): Promise<number>;
  copyIn(container: string, folder: string, tar: Readable, signal: AbortSignal): Promise<void>;
  copyOut(container: string, path: string, signal: AbortSignal): Promise<AsyncIterable<Buffer>>;
  /**
   * Reports the bytes that a container uses, without its page cache, every few seconds until `signal` aborts.
   * An engine that can't measure them reports nothing.
   */
  watchMemory(container: string, onSample: (bytes: number) => void, signal: AbortSignal): void;
  /** Takes a running container off its networks, unless it has the host's or a user-mode one. */
  disconnectContainer(container: string): Promise<void>;
  /** Ends the container, and tells whether it had ended before, and whether memory ran out in it. */
  stopContainer(container: string): Promise<{ wasRunning: boolean; outOfMemory: boolean }>;
  listContainers(labels: Labels): Promise<{ name: string; labels: Labels }[]>;
  removeContainer(container: string): Promise<void>;

  /** Rejects with an EngineError that says what to do if there is no such network. */
  requireNetwork(name: string): Promise<void>;

  listVolumes(labels: Labels): Promise<VolumeInfo[]>;
  /** Resolves to false if the volume is in use. */
  removeVolume(name: string): Promise<boolean>;
}
