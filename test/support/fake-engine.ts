import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { EngineError } from '../../daemon/engine/engine.js';
import { UserError } from '../../shared/errors.js';
import { unlessAborted } from '../../shared/util/abort.js';
import { FakeDistribution } from './fake-distribution.js';
import { entriesOf, FakeFiles } from './fake-files.js';
import { runCommand } from './fake-steps.js';

export const FAKE_BASE_IMAGE = 'registry.invalid/base:latest';
const EXIT_KILLED = 137;

const hasLabels = (wanted) => (thing) =>
  Object.entries(wanted).every(([name, value]) => thing.labels[name] === value);
const refusal = (why) => new EngineError(`The fake engine refused: ${why}`);
const newId = () => `sha256:${randomBytes(32).toString('hex')}`;
const imageInfo = ({ id, tags, labels }) => ({ id, tags: [...tags], labels: { ...labels } });

/**
 * An `Engine` in memory, which plays the builder's steps on recipes from fake-recipe.ts.
 * test/e2e/contract/ holds it to what a real engine and the real steps do.
 */
export class FakeEngine {
  /** The id of each image that can be pulled, by reference. */
  registry = new Map([[FAKE_BASE_IMAGE, newId()]]);
  /** The distribution in containers of a platform, where it is not `distribution`. */
  distributions = {};
  images = [];
  containers = new Map();
  /** Nothing is stored in a volume, so a test sets its `size`. */
  volumes = new Map();
  networks = ['bridge', 'none'];
  /** `{ action, spec }` for each container's `start` and `destroy`. */
  events = [];
  processor = 'amd64';
  memory = 8 * 1024 ** 3;
  /** Whether containers of another platform run. */
  hasEmulator = true;
  #isUp = true;

  constructor(distribution = new FakeDistribution()) {
    this.distribution = distribution;
  }

  /** Stops every container, and makes the engine unreachable until `comeBack`. */
  goAway() {
    this.#isUp = false;
    for (const container of this.containers.values()) container.stop.abort();
  }

  comeBack() {
    this.#isUp = true;
  }

  /** Whether a command runs that has not hung. One that waits at a gate counts. */
  get isBusy() {
    return [...this.containers.values()].some(({ commands, hangs }) => commands > 0 && !hangs);
  }

  async describe() {
    this.#reach();
    return 'Fake engine';
  }

  async architecture() {
    this.#reach();
    return this.processor;
  }

  async totalMemory() {
    this.#reach();
    return this.memory;
  }

  async ignoredLimits() {
    this.#reach();
    return undefined;
  }

  async pullImage(reference, signal) {
    this.#reach(signal);
    const id = this.registry.get(reference);
    if (!id) throw new UserError(`${reference}: not found`);
    this.#tag(this.#image(id) ?? { id, tags: [], labels: {}, files: new FakeFiles() }, reference);
  }

  async commitContainer(name, { tag, labels }, signal) {
    const { spec, files } = this.#container(name, signal);
    const all = { ...spec.labels, ...labels };
    this.#tag({ id: newId(), tags: [], labels: all, files: files.copy() }, tag);
  }

  async findImage(reference) {
    this.#reach();
    const image = this.#image(reference);
    return image && imageInfo(image);
  }

  async listImages(labels) {
    this.#reach();
    return this.images.filter(hasLabels(labels)).map(imageInfo);
  }

  async removeImage(reference) {
    this.#reach();
    const image = this.#image(reference);
    if (!image) return true;
    if ([...this.containers.values()].some((container) => container.image === image)) return false;
    this.images = this.images.filter((other) => other !== image);
    return true;
  }

  async startContainer(spec) {
    this.#reach();
    const image = this.#image(spec.image);
    if (!image) throw refusal(`No such image: ${spec.image}`);
    if (this.containers.has(spec.name)) throw refusal(`The name ${spec.name} is in use`);
    if (spec.network) await this.requireNetwork(spec.network);
    for (const { name, labels } of Object.values(spec.volumes))
      if (!this.volumes.has(name)) this.volumes.set(name, { name, labels, size: 0 });
    const container = {
      spec: { ...spec, labels: { ...image.labels, ...spec.labels } },
      image,
      volumes: Object.fromEntries(
        Object.entries(spec.volumes).map(([path, { name }]) => [path, this.volumes.get(name)]),
      ),
      files: image.files.copy(),
      stop: new AbortController(),
      commands: 0,
      outOfMemory: false,
      /** What the steps keep between them. */
      state: {},
    };
    if (spec.platform && !this.hasEmulator) container.stop.abort();
    this.containers.set(spec.name, container);
    this.events.push({ action: 'start', spec: container.spec });
  }

  /** The only command is `true`. */
  async runContainer(spec) {
    await this.startContainer(spec);
    const runs = !this.containers.get(spec.name).stop.signal.aborted;
    await this.removeContainer(spec.name);
    return runs
      ? { exitCode: 0, output: '' }
      : { exitCode: 255, output: 'exec /usr/bin/env: exec format error\n' };
  }

  async exec(name, { command, env, onOutput }, signal) {
    const container = this.#container(name, signal);
    const stopped = container.stop.signal;
    if (stopped.aborted) throw refusal(`Container ${name} is not running`);
    const writer = (stream) => (text) => {
      stopped.throwIfAborted();
      if (!signal.aborted) onOutput(stream, Buffer.from(text));
    };
    const distribution = this.distributions[container.spec.platform] ?? this.distribution;
    const shell = { container, env, distribution, out: writer('stdout'), err: writer('stderr') };
    container.commands++;
    const running = unlessAborted(runCommand(command, shell), stopped)
      .catch((error) => {
        if (!stopped.aborted) throw error;
        this.#reach();
        return EXIT_KILLED;
      })
      .finally(() => container.commands--);
    return await unlessAborted(running, signal);
  }

  async copyIn(name, folder, tar, signal) {
    try {
      const { files } = this.#container(name, signal);
      if (!files.has(folder)) throw refusal(`Could not find the file ${folder} in container ${name}`);
      files.add(folder, await entriesOf(tar));
    } finally {
      tar.destroy();
    }
  }

  async copyOut(name, path, signal) {
    const { files } = this.#container(name, signal);
    if (!files.has(path)) throw refusal(`Could not find the file ${path} in container ${name}`);
    return Readable.from([await files.tar(path)]);
  }

  watchMemory(name, onSample, signal) {
    const container = this.containers.get(name);
    if (container) container.onMemory = (bytes) => signal.aborted || onSample(bytes);
  }

  async disconnectContainer(name) {
    this.#container(name).isOffline = true;
  }

  async stopContainer(name) {
    const { stop, outOfMemory } = this.#container(name);
    const wasRunning = !stop.signal.aborted;
    stop.abort();
    return { wasRunning, outOfMemory };
  }

  async listContainers(labels) {
    this.#reach();
    return [...this.containers.values()]
      .map(({ spec }) => ({ name: spec.name, labels: spec.labels }))
      .filter(hasLabels(labels));
  }

  async removeContainer(name) {
    this.#reach();
    const container = this.containers.get(name);
    if (!container) return;
    container.stop.abort();
    this.containers.delete(name);
    this.events.push({ action: 'destroy', spec: container.spec });
  }

  async requireNetwork(name) {
    this.#reach();
    if (!this.networks.includes(name)) throw new EngineError(`The fake engine has no network ${name}.`);
  }

  async listVolumes(labels) {
    this.#reach();
    return structuredClone([...this.volumes.values()].filter(hasLabels(labels)));
  }

  async removeVolume(name) {
    this.#reach();
    const mounted = [...this.containers.values()].flatMap(({ spec }) => Object.values(spec.volumes));
    if (mounted.some((volume) => volume.name === name)) return false;
    this.volumes.delete(name);
    return true;
  }

  #reach(signal = undefined) {
    signal?.throwIfAborted();
    if (!this.#isUp) throw new EngineError('Cannot reach the fake engine.');
  }

  #container(name, signal = undefined) {
    this.#reach(signal);
    if (!this.containers.has(name)) throw refusal(`No such container: ${name}`);
    return this.containers.get(name);
  }

  #image(reference) {
    return this.images.find(({ id, tags }) => id === reference || tags.includes(reference));
  }

  #tag(image, tag) {
    if (!this.images.includes(image)) this.images.push(image);
    for (const other of this.images) other.tags = other.tags.filter((taken) => taken !== tag);
    image.tags.push(tag);
  }
}

/** One process's connection to an engine. Once `isLost` says so, nothing that it asks arrives. */
export function connectionTo(engine, isLost) {
  const lost = () => Promise.reject(new EngineError('The connection to the fake engine is lost.'));
  return new Proxy(engine, {
    get: (_, key) =>
      typeof engine[key] === 'function'
        ? (...args) => (isLost() ? lost() : engine[key](...args))
        : engine[key],
  });
}
