import { createReadStream, statSync } from 'node:fs';
import { request } from 'undici';
import { readDatabase } from '../../shared/pacman/database-reader.js';
import { freePort } from './ports.js';
import { scratchFolder, startVieter } from './process.js';

export const API_KEY = 'key-of-the-test-server';
/** A closed port, so that no test asks the real AUR by default. */
export const NO_AUR = 'http://127.0.0.1:1';

/**
 * Starts a real `vieter server` on a free loopback port, with a scratch data_dir. `settings` are config
 * keys; the same `port` and `data_dir` start the same server again.
 */
export async function startTestServer(settings = {}) {
  const all = { host: '127.0.0.1', api_key: API_KEY, default_arch: 'x86_64', aur_url: NO_AUR, ...settings };
  all.port ??= await freePort();
  all.data_dir ??= scratchFolder('server');
  const running = startVieter(['server'], all);
  const port = Number((await running.waitFor(/Listening on port (\d+)/))[1]);
  return {
    ...clientFor(port, all.api_key),
    dataDir: all.data_dir,
    /** As `start` returns it: `child`, `output`, `waitFor`, `ended`. */
    process: running,
    stop: (signal = 'SIGTERM') => running.stop(signal),
  };
}

/** Talks to a server on a loopback port. */
export function clientFor(port, apiKey = API_KEY) {
  const address = `http://127.0.0.1:${port}`;

  /** Any request, with the key. Gives `message` and `data` too, if the answer is JSON. */
  async function call(method, path, { query = undefined, body = undefined, headers = {} } = {}) {
    const url = `${address}${path}${query ? `?${new URLSearchParams(query)}` : ''}`;
    const answer = await request(url, { method, body, headers: { 'x-api-key': apiKey, ...headers } });
    const bytes = Buffer.from(await answer.body.arrayBuffer());
    const isJson = bytes.length > 0 && String(answer.headers['content-type']).includes('json');
    return {
      status: answer.statusCode,
      headers: answer.headers,
      bytes,
      ...(isJson && JSON.parse(`${bytes}`)),
    };
  }

  /** The `data` of a request that must succeed. */
  async function api(method, path, query = undefined, body = undefined) {
    const { status, message, data } = await call(method, path, { query, body });
    if (status !== 200) throw new Error(`${method} ${path} gave ${status}: ${message}`);
    return data;
  }

  /** `source` is a package's bytes, or its path. */
  function publish(repo, source, query = undefined) {
    if (typeof source !== 'string') return call('POST', `/${repo}/publish`, { query, body: source });
    const headers = { 'content-length': String(statSync(source).size) };
    return call('POST', `/${repo}/publish`, { query, body: createReadStream(source), headers });
  }

  async function database(repo, arch = 'x86_64', kind = 'db') {
    const { statusCode, body } = await request(`${address}/${repo}/${arch}/${repo}.${kind}`);
    if (statusCode !== 200) throw new Error(`${repo}/${arch} gave ${statusCode}: ${await body.text()}`);
    const entries = [];
    for await (const entry of readDatabase(body)) entries.push(entry);
    return entries;
  }

  return {
    address,
    port,
    apiKey,
    call,
    api,
    publish,
    database,
    get: (path, headers = {}) => call('GET', path, { headers: { 'x-api-key': undefined, ...headers } }),
    /** `name-version` of each package in a database. */
    listing: async (repo, arch = 'x86_64') =>
      (await database(repo, arch)).map((e) => `${e.name}-${e.version}`),
  };
}
