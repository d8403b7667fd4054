import { UserError } from '../errors.js';
import { Refusal, unlessAbsent } from './answers.js';
import type { ApiClient } from './client.js';
import { getTarget } from './targets.js';
import type { ServerInfo } from './types.js';

// Requests to build, cancel and pause a target.

/** The architectures that a request is for: `wanted`, or else each of the target's. */
export async function archsToBuild(client: ApiClient, id: number, wanted?: string): Promise<string[]> {
  const archs = (await getTarget(client, id)).arch.map(({ value }) => value);
  const chosen = archs.filter((arch) => !wanted || arch === wanted);
  if (chosen.length > 0) return chosen;
  throw new UserError(
    `Target ${id} is not built for ${wanted || 'any architecture'}. Add it with \`vieter targets edit ${id} --arch\`.`,
  );
}

export interface BuildRequest {
  target: number;
  arch: string;
}

/** Asks for several builds at once where the server can take that, so that the daemon puts them in order. */
export async function requestBuilds(
  client: ApiClient,
  requests: BuildRequest[],
  force: boolean,
  clean = false,
): Promise<void> {
  if (clean) await requireCleanBuilds(client);
  if (requests.length > 1 && (await client.dialect()) === 'vieter-ts') {
    const body = JSON.stringify(requests);
    if (await unlessAbsent(client.call('POST', '/api/v1/jobs/batch', { force, clean }, { body }))) return;
  }
  for (const { target, arch } of requests) await requestBuild(client, target, arch, force, clean);
}

/** An older server would ignore the parameter. It came with the list of fields in the server's info. */
async function requireCleanBuilds(client: ApiClient): Promise<void> {
  await client.requireOurServer('--clean with --remote');
  if ((await client.call<ServerInfo>('GET', '/api/v1/info')).target_fields) return;
  throw new UserError(`The server at ${client.address} is too old for --clean with --remote. Upgrade it.`);
}

export async function requestBuild(
  client: ApiClient,
  target: number,
  arch: string,
  force: boolean,
  clean = false,
): Promise<void> {
  try {
    await client.call('POST', '/api/v1/jobs/queue', {
      target,
      arch,
      force: force || undefined,
      clean: clean || undefined,
    });
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 404) || (await client.dialect()) === 'vieter-ts')
      throw error;
    throw new UserError(
      `--remote needs a server with a build queue, and the Vieter at ${client.address} has none. Leave it out to build here.`,
    );
  }
}

export async function cancelBuild(client: ApiClient, id: number, arch?: string): Promise<void> {
  await client.requireOurServer('Cancelling a build');
  // A misspelled architecture would cancel nothing, and look like a success.
  if (arch) await archsToBuild(client, id, arch);
  await client.call('POST', `/api/v1/targets/${id}/cancel`, { arch });
}

export async function setPaused(client: ApiClient, id: number, paused: boolean): Promise<void> {
  await client.requireOurServer(paused ? 'Pausing a target' : 'Resuming a target');
  await client.call('POST', `/api/v1/targets/${id}/${paused ? 'pause' : 'resume'}`);
}
