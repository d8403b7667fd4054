import { z } from 'zod';
import { UserError } from '../errors.js';
import { TransientError } from '../retry.js';
import { unlessAbsent } from './answers.js';
import type { ApiClient, Query } from './client.js';
import { DIALECTS } from './target-field.js';
import { isSet, readTargetFields, TARGET_FIELDS, type TargetFields } from './target-fields.js';
import { type LocalFile, uploadTargetFiles } from './target-files.js';
import type { ServerInfo, Target, TargetKind } from './types.js';

const PAGE_SIZE = 1000;

const optionalText = z.string().nullish();
const fieldShapes = Object.fromEntries(TARGET_FIELDS.map(({ name }) => [name, optionalText]));

// Only types are checked here, so that one target with a bad value does not fail the whole list.
const targetAnswer = z.object({
  id: z.number().int(),
  ...(fieldShapes as Record<keyof TargetFields, typeof optionalText>),
  paused: z.boolean().optional(),
  arch: z.array(z.object({ id: z.number().default(0), value: z.string() })).nullish(),
});

/** Fills in what older servers leave out. */
function readTarget(data: unknown): Target {
  const parsed = targetAnswer.safeParse(data);
  if (!parsed.success)
    throw new TransientError('The server sent something that is not a target. Check address.');
  const { arch, ...rest } = parsed.data;
  const fields = readTargetFields((name) => parsed.data[name]);
  const archs = (arch ?? []).map(({ id, value }) => ({ id, target_id: rest.id, value }));
  return { ...rest, ...fields, kind: fields.kind as TargetKind, arch: archs };
}

async function route(client: ApiClient, signal?: AbortSignal): Promise<string> {
  return (await client.dialect(signal)) === '0.3' ? '/api/repos' : '/api/v1/targets';
}

export async function listTargets(client: ApiClient, filter: Query, signal?: AbortSignal): Promise<Target[]> {
  const page = await client.call<unknown>('GET', await route(client, signal), filter, { signal });
  return (Array.isArray(page) ? page : [page]).map(readTarget);
}

/**
 * Lists every target. Pages overlap by one to detect a deletion between two requests. That shifts the list,
 * so a target could be skipped and then look removed.
 */
export async function allTargets(client: ApiClient, signal?: AbortSignal): Promise<Target[]> {
  const found = new Map<number, Target>();
  let last: number | undefined;
  for (;;) {
    const before = found.size;
    const page = await listTargets(client, { limit: PAGE_SIZE, offset: Math.max(0, before - 1) }, signal);
    for (const target of page) found.set(target.id, target);
    if (last !== undefined && !page.some((target) => target.id === last)) {
      throw new TransientError('The list of targets changed while it was being read.');
    }
    if (found.size === before) return [...found.values()];
    last = page.at(-1)?.id;
  }
}

export async function getTarget(client: ApiClient, id: number, signal?: AbortSignal): Promise<Target> {
  return readTarget(await client.call('GET', `${await route(client, signal)}/${id}`, {}, { signal }));
}

/** Resolves to the new id, which Vieter 0.3 does not tell. `files` are those that `fields` name. */
export async function addTarget(
  client: ApiClient,
  fields: Query,
  files: LocalFile[] = [],
): Promise<number | undefined> {
  await refuseWhatOldServersDrop(client, fields);
  await uploadTargetFiles(client, files);
  // Vieter 0.3 demands a branch, and accepts an empty one.
  const id = await client.call<unknown>('POST', await route(client), {
    ...fields,
    branch: fields.branch ?? '',
  });
  return typeof id === 'number' ? id : undefined;
}

export async function editTarget(
  client: ApiClient,
  id: number,
  fields: Query,
  files: LocalFile[] = [],
): Promise<void> {
  await refuseWhatOldServersDrop(client, fields);
  await uploadTargetFiles(client, files);
  await client.call('PATCH', `${await route(client)}/${id}`, fields);
}

export async function removeTarget(client: ApiClient, id: number, withPackages = false): Promise<void> {
  await client.call('DELETE', `${await route(client)}/${id}`, withPackages ? { packages: true } : {});
}

/** A package that a target's build lacked, and the clone URL of a recipe that provides it. */
export type ProposedDependency = { name: string; url: string };

/** Resolves to the new target, unless the repo has one for that recipe, or the server is too old to add it. */
export async function proposeDependency(
  client: ApiClient,
  id: number,
  dependency: ProposedDependency,
  signal: AbortSignal,
): Promise<Target | undefined> {
  const path = `/api/v1/targets/${id}/dependencies`;
  return (await unlessAbsent(client.call<Target | null>('POST', path, dependency, { signal }))) ?? undefined;
}

/** The names of the packages that a target owns. Undefined if the server is too old to tell, or lacks the target. */
export async function packagesOfTarget(client: ApiClient, id: number): Promise<string[] | undefined> {
  if ((await client.dialect()) !== 'vieter-ts') return undefined;
  return await unlessAbsent(client.call<string[]>('GET', `/api/v1/targets/${id}/packages`));
}

async function refuseWhatOldServersDrop(client: ApiClient, fields: Query): Promise<void> {
  const dialect = await client.dialect();
  const wanted = TARGET_FIELDS.filter((field) => isSet(field, fields));
  // Releases of our own server differ too, so it says which of its own fields it has.
  const hasOurs = dialect === 'vieter-ts' && wanted.some(({ since }) => since === dialect);
  const info = hasOurs ? await client.call<ServerInfo>('GET', '/api/v1/info') : undefined;
  const dropped = wanted.find(({ name, since }) =>
    since === 'vieter-ts'
      ? !info?.target_fields?.includes(name)
      : DIALECTS.indexOf(since) > DIALECTS.indexOf(dialect),
  );
  if (dropped)
    throw new UserError(
      `This server cannot store a target's ${dropped.name}. Upgrade the server, or leave it out.`,
    );
}
