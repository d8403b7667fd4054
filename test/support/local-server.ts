import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { startServer } from '../../daemon/server/server.js';
import { serverKeys } from '../../shared/config/keys/server.js';
import { atTestEnd } from './at-end.js';
import { scratchFolder } from './process.js';
import { API_KEY, clientFor, NO_AUR, startTestServer } from './server.js';

// Servers that last for one test.

/** A clock that moves only when told to. */
function steppedClock(time = new Date(2025, 0, 1, 12).getTime()) {
  const timers = new Set();
  return {
    now: () => time,
    elapsed: () => time,
    after(delay, callback) {
      const timer = { due: time + delay, callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    async advance(milliseconds) {
      time += milliseconds;
      for (const timer of [...timers]) if (timer.due <= time && timers.delete(timer)) await timer.callback();
    },
  };
}

function folderForThisTest() {
  const folder = scratchFolder('server');
  atTestEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The names of a server's package files, and of any upload that it has left lying. */
function storedFiles(dataDir) {
  const entries = readdirSync(join(dataDir, 'pkgs'), { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map(({ name }) => name)
    .sort();
}

/** The server inside this process, from source, on a stepped clock. */
export async function localServer(settings = {}, clock = steppedClock()) {
  const data_dir = settings.data_dir ?? folderForThisTest();
  const all = {
    host: '127.0.0.1',
    port: 0,
    api_key: API_KEY,
    default_arch: 'x86_64',
    aur_url: NO_AUR,
    ...settings,
    data_dir,
  };
  const logged = [];
  const log = pino({ level: 'debug' }, { write: (line) => logged.push(line) });
  const { port, close } = await startServer(serverKeys.parse(all), log, clock);
  atTestEnd(close);
  const client = clientFor(port);
  return {
    ...client,
    dataDir: data_dir,
    clock,
    logged,
    stop: close,
    storedFiles: () => storedFiles(data_dir),
    addTarget: (fields = {}) =>
      client.api('POST', '/api/v1/targets', { url: 'https://git.test/a', repo: 'main', ...fields }),
    async restart(changes = {}) {
      await close();
      return localServer({ ...all, ...changes }, clock);
    },
  };
}

/** A real `vieter server` process. */
export async function serverProcess(settings = {}) {
  const all = { ...settings, data_dir: settings.data_dir ?? folderForThisTest() };
  const server = await startTestServer(all);
  atTestEnd(() => server.stop('SIGKILL'));
  return {
    ...server,
    storedFiles: () => storedFiles(server.dataDir),
    async restart(changes = {}, signal = 'SIGTERM') {
      await server.stop(signal);
      return serverProcess({ ...all, port: server.port, ...changes });
    },
  };
}
