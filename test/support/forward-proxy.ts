import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from './ports.js';
import { scratchFolder, start } from './process.js';

/** The name of this machine's loopback for the proxy. Nothing else can resolve it. */
export const HIDDEN_HOST = 'hidden.internal.test';
export const PROXY_PASSWORD = 'pr0xy-pass.word';

/** The words that run a command with `source` mounted on `target`, which no other process sees. */
export const withMount = (source, target) => [
  ...['unshare', '--mount', 'sh', '-c', 'mount --bind "$1" "$2" && shift 2 && exec "$@"', 'sh'],
  ...[source, target],
];

/** tinyproxy with a login, at an address that containers reach too. `settings` are more lines of its config. */
export async function startForwardProxy(...settings) {
  const folder = scratchFolder('proxy');
  const [host, port] = [process.env.RIG_GATEWAY, await freePort()];
  const config = [`Listen ${host}`, `Port ${port}`, `BasicAuth farm ${PROXY_PASSWORD}`, ...settings];
  writeFileSync(join(folder, 'config'), `${config.join('\n')}\n`);
  writeFileSync(join(folder, 'hosts'), `127.0.0.1 ${HIDDEN_HOST}\n`);
  const [command, ...args] = withMount(join(folder, 'hosts'), '/etc/hosts');
  const proxy = start(command, [...args, 'tinyproxy', '-d', '-c', join(folder, 'config')]);
  await proxy.waitFor(/Accepting connections/);
  const url = `http://farm:${PROXY_PASSWORD}@${host}:${port}`;
  return {
    url,
    env: { http_proxy: url, https_proxy: url },
    /** Each request that it got, as `METHOD TARGET`. */
    requests: () => [...proxy.output.matchAll(/Request \(.*?\): (\S+ \S+)/g)].map((match) => match[1]),
    stop: () => proxy.stop('SIGKILL'),
  };
}
