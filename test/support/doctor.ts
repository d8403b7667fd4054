import { expect } from 'vitest';
import { BASE_IMAGE } from './docker.js';
import { runVieter } from './process.js';

/** Runs `vieter doctor` with no server, and gives each check as `status: detail`, by name. */
export async function doctorChecks(env, settings = {}) {
  const config = { address: 'http://127.0.0.1:1', base_image: BASE_IMAGE, ...settings };
  const { stdout, stderr } = await runVieter(['doctor', '--json'], config, env);
  expect(stderr).toBe('');
  return Object.fromEntries(
    JSON.parse(stdout).map(({ name, status, detail }) => [name, `${status}: ${detail}`]),
  );
}
