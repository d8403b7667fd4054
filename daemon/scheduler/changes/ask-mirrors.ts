import { HttpClient } from '../../../shared/http/client.js';
import type { Survey } from '../../builder/job.js';

const SILENCE_MS = 30_000;

/** `unknown` if a mirror is out of this process's reach, or does not say when its files were modified. */
export type MirrorAnswer = 'same' | 'changed' | 'unknown';

/** Asks, with conditional requests, whether any of the databases is newer on the mirrors. */
export async function askMirrors(databases: Survey['databases'], signal: AbortSignal): Promise<MirrorAnswer> {
  const http = new HttpClient({ silence: SILENCE_MS });
  try {
    const answers = await Promise.all(databases.map((database) => askAbout(database, http, signal)));
    if (answers.includes('changed')) return 'changed';
    return answers.length === 0 || answers.includes('unknown') ? 'unknown' : 'same';
  } finally {
    await http.close();
  }
}

/** Like pacman, it goes on to the next mirror if one fails. */
async function askAbout(
  { modified, urls }: Survey['databases'][number],
  http: HttpClient,
  signal: AbortSignal,
): Promise<MirrorAnswer> {
  for (const url of urls) {
    const headers = { 'If-Modified-Since': new Date(modified).toUTCString() };
    const response = await http.get(url, { headers, signal }).catch(() => undefined);
    response?.body.on('error', () => {}).destroy();
    if (response?.statusCode === 304) return 'same';
    if (response?.statusCode !== 200) continue;
    const stated = Date.parse(String(response.headers['last-modified']));
    if (Number.isNaN(stated)) return 'unknown';
    return stated > modified ? 'changed' : 'same';
  }
  return 'unknown';
}
