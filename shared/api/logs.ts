import type { ApiClient, Query } from './client.js';
import type { LogRecord, Outcome } from './types.js';

export interface LogUpload {
  /** Names this build, so that an upload that is repeated is stored once. */
  build: string;
  target: number;
  arch: string;
  /** Unix seconds, as is `endTime`. */
  startTime: number;
  endTime: number;
  exitCode: number;
  outcome: Outcome;
  version: string;
  /** Bytes. */
  peakMemory?: number;
}

type AnyLog = LogRecord & { repo_id?: number };

const readLog = ({ repo_id, ...log }: AnyLog): LogRecord => ({ ...log, target_id: log.target_id ?? repo_id });

/** The route for logs, and `query` with the parameter names that this server uses. */
async function routeFor(client: ApiClient, query: Query, signal?: AbortSignal): Promise<[string, Query]> {
  if ((await client.dialect(signal)) !== '0.3') return ['/api/v1/logs', query];
  const { target, ...rest } = query;
  return ['/api/logs', { ...rest, repo: target }];
}

export async function listLogs(client: ApiClient, filter: Query, signal?: AbortSignal): Promise<LogRecord[]> {
  const [route, query] = await routeFor(client, filter, signal);
  return (await client.call<AnyLog[]>('GET', route, query, { signal })).map(readLog);
}

export async function getLog(client: ApiClient, id: number): Promise<LogRecord> {
  const [route] = await routeFor(client, {});
  return readLog(await client.call<AnyLog>('GET', `${route}/${id}`));
}

export async function logContent(
  client: ApiClient,
  id: number,
  signal?: AbortSignal,
): Promise<AsyncIterable<Buffer>> {
  const [route] = await routeFor(client, {}, signal);
  return (await client.download(`${route}/${id}/content`, {}, { signal })).body;
}

export async function removeLog(client: ApiClient, id: number): Promise<void> {
  const [route] = await routeFor(client, {});
  await client.call('DELETE', `${route}/${id}`);
}

/** `again` means that an earlier attempt may have been stored. */
export async function uploadLog(
  client: ApiClient,
  upload: LogUpload,
  file: string,
  { again, signal }: { again: boolean; signal: AbortSignal },
): Promise<void> {
  const { target, arch, startTime, endTime } = upload;
  // Vieter's server has no build ids, so a duplicate is recognised by its start and end times.
  if (again && (await client.dialect(signal)) !== 'vieter-ts') {
    const filter = { target, arch, after: startTime - 1, before: startTime + 1 };
    const near = await listLogs(client, filter, signal);
    if (near.some((log) => log.start_time === startTime && log.end_time === endTime)) return;
  }
  const [route, query] = await routeFor(client, { ...upload }, signal);
  await client.call('POST', route, query, { file, signal });
}
