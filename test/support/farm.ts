import { onTestFinished } from 'vitest';
import { openFarm } from './open-farm.js';

export { NEVER } from './open-farm.js';

/** A farm that ends with the test. */
export async function startFarm(settings = {}, serverSettings = {}) {
  const farm = await openFarm(settings, serverSettings);
  onTestFinished(farm.close, 120_000);
  return farm;
}
