import { messageOf } from '../../../shared/errors.js';
import type { Engine, ImageInfo } from '../../engine/engine.js';

interface PulledBase {
  /** After a failed pull, this is the copy that the engine has, if any. */
  base: ImageInfo | undefined;
  pullError: string;
}

/** The last pull of each name on each engine. */
const pulls = new WeakMap<Engine, Map<string, Promise<unknown>>>();

/**
 * Pulls of one name take turns. Two architectures may share a multi-platform image, and an engine without the
 * containerd image store gives the name to whichever platform it pulled last.
 */
export function pullBase(
  engine: Engine,
  name: string,
  platform: string | undefined,
  signal: AbortSignal,
): Promise<PulledBase> {
  const pull = async (): Promise<PulledBase> => {
    const pullError = await engine.pullImage(name, signal, platform).then(() => '', messageOf);
    return { base: await engine.findImage(name), pullError };
  };
  const byName = pulls.get(engine) ?? new Map<string, Promise<unknown>>();
  const pulling = (byName.get(name) ?? Promise.resolve()).then(pull, pull);
  pulls.set(engine, byName.set(name, pulling));
  return pulling;
}
