import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { DockerEngine } from '../../daemon/engine/docker.js';
import { makeTar } from './packages.js';

// For tests that talk to an engine themselves, with no daemon in between.

export { LIBRARY_PATTERN } from '../../daemon/builder/libraries.js';
export { EngineError } from '../../daemon/engine/engine.js';

export const realEngine = () => new DockerEngine();
export const uniqueName = () => `test-${randomBytes(6).toString('hex')}`;
export const neverAborted = () => new AbortController().signal;

/** The spec of a container that idles. */
export const idleContainer = (image, fields = {}) => ({
  name: uniqueName(),
  image,
  command: ['sleep', '600'],
  labels: {},
  volumes: {},
  limits: { memory: 0, cpus: 0, processes: 0, openFiles: 4096 },
  ...fields,
});

/** Copies `entries`, as `makeTar` takes them, into a container's folder. */
export async function copyInto(engine, container, folder, entries) {
  await engine.copyIn(container, folder, Readable.from([await makeTar(entries)]), neverAborted());
}

/** Starts a command. `ended` resolves to its `code`, `stdout` and `stderr`, which `output` has as they come. */
export function startCommand(engine, container, spec, signal = neverAborted()) {
  const output = { stdout: '', stderr: '' };
  const onOutput = (stream, chunk) => {
    output[stream] += chunk;
  };
  const exited = engine.exec(container, { user: 'root', env: {}, ...spec, onOutput }, signal);
  return { output, ended: exited.then((code) => ({ code, ...output })) };
}
