import { type RetryOptions, retry } from '../retry.js';
import { unlessAbsent } from './answers.js';
import type { ApiClient, Query } from './client.js';
import type { BuildProvenance, Publication } from './publication.js';
import type { RecipeNotice } from './recipe-notice.js';

/** Sends a report that only newer servers take. An older one has no use for it. */
async function report(
  client: ApiClient,
  method: string,
  path: string,
  body: object,
  signal: AbortSignal,
): Promise<void> {
  if ((await client.dialect(signal)) !== 'vieter-ts') return;
  await unlessAbsent(client.call(method, path, {}, { body: JSON.stringify(body), signal }));
}

export const sendProvenance = (
  client: ApiClient,
  { target, build }: { target: number; build: string },
  provenance: BuildProvenance,
  signal: AbortSignal,
): Promise<void> => report(client, 'PUT', `/api/v1/targets/${target}/builds/${build}`, provenance, signal);

const noticesPath = (target: number): string => `/api/v1/targets/${target}/recipe-notices`;

export const sendRecipeNotice = (
  client: ApiClient,
  target: number,
  notice: RecipeNotice,
  signal: AbortSignal,
): Promise<void> => report(client, 'POST', noticesPath(target), notice, signal);

/** The server's record of the times that one target's recipe went back or lost a commit. */
export interface RecipeNotices {
  /** Has the server alert its operator, unless it has done so for the same notice. */
  send(notice: RecipeNotice, signal: AbortSignal): Promise<void>;
  /** The last first. An older server has none. */
  list(signal: AbortSignal): Promise<RecipeNotice[]>;
}

export function recipeNotices(
  client: ApiClient,
  target: number,
  retryOptions: Omit<RetryOptions, 'signal'>,
): RecipeNotices {
  const list = async (signal: AbortSignal): Promise<RecipeNotice[]> => {
    if ((await client.dialect(signal)) !== 'vieter-ts') return [];
    return (
      (await unlessAbsent(client.call<RecipeNotice[]>('GET', noticesPath(target), {}, { signal }))) ?? []
    );
  };
  return {
    send: (notice, signal) =>
      retry(() => sendRecipeNotice(client, target, notice, signal), { ...retryOptions, signal }),
    list: (signal) => retry(() => list(signal), { ...retryOptions, signal }),
  };
}

/** For a build that belongs to no target. */
export const noNotices: RecipeNotices = { send: async () => {}, list: async () => [] };

/** The last published first. Resolves to undefined if the server is too old to keep them. */
export const listPublications = (
  client: ApiClient,
  query: Query,
  signal?: AbortSignal,
): Promise<Publication[] | undefined> =>
  unlessAbsent(client.call<Publication[]>('GET', '/api/v1/publications', query, { signal }));
