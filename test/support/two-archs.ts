import { FakeDistribution } from './fake-distribution.js';
import { startInProcessFarm } from './in-process-farm.js';

const armDistribution = () => Object.assign(new FakeDistribution(), { arch: 'aarch64' });

/** A farm on an x86_64 engine that also emulates aarch64, from the base image `arm`. */
export async function startTwoArchFarm(settings = {}) {
  const farm = await startInProcessFarm({ arch: 'x86_64,aarch64', base_image_aarch64: 'arm', ...settings });
  farm.engine.registry.set('arm', 'sha256:arm');
  farm.engine.distributions['linux/arm64'] = armDistribution();
  return farm;
}

/** The engine of an aarch64 machine. */
export function piEngine(farm) {
  const engine = Object.assign(farm.newEngine(), { processor: 'arm64', distribution: armDistribution() });
  engine.registry.set('arm', 'sha256:arm');
  return engine;
}

/** The most jobs that had a container on the engine at one time. */
export function mostAtOnce(engine) {
  let [now, most] = [0, 0];
  for (const { action } of engine.events.filter(({ spec }) => spec.labels['vieter.job'])) {
    now += action === 'start' ? 1 : -1;
    most = Math.max(most, now);
  }
  return most;
}
