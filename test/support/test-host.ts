import { onTestFinished } from 'vitest';
import { must, start } from './process.js';

const SERVER = `require('node:http')
  .createServer((request, response) => response.end(console.log(request.url)))
  .listen(80, () => console.log('ready'))`;

/**
 * An HTTP server at `SUBNET.2`, in a network namespace of its own that only the rig's is linked to. The rig
 * forwards to it, as a Docker host does to another machine.
 */
export async function startTestHost(subnet) {
  const host = start('setpriv', ['--pdeathsig', 'KILL', 'unshare', '--net', process.execPath, '-e', SERVER]);
  onTestFinished(() => host.stop('SIGKILL'));
  await host.waitFor(/ready/);
  const link = `ip link add "h$1" type veth peer name uplink netns "$1"
    ip address add "$2.1/30" dev "h$1"
    ip link set "h$1" up
    nsenter --target "$1" --net ip address add "$2.2/30" dev uplink
    nsenter --target "$1" --net ip link set uplink up`;
  await must('sh', ['-ec', link, 'sh', String(host.child.pid), subnet]);
  return { url: `http://${subnet}.2`, requests: () => host.stdout.match(/^\/.*/gm) ?? [] };
}
