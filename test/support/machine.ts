import { randomInt } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BASE_IMAGE } from './docker.js';
import { must, run, start, until } from './process.js';

const ENGINE = fileURLToPath(new URL('../rig/engine.sh', import.meta.url));
/** What runs in a machine's namespace is out of the rig's sight, so it must end with the test's process. */
const tethered = (signal) => ['setpriv', '--pdeathsig', signal];

/**
 * Another machine: a network namespace of its own, linked to the rig's, with its own engine that has the
 * base image. It and its containers reach the rig's servers at RIG_GATEWAY.
 */
export async function startMachine() {
  const holder = start('setpriv', [
    '--pdeathsig',
    'KILL',
    'unshare',
    '--net',
    'sh',
    '-c',
    'echo ready; exec sleep infinity',
  ]);
  await holder.waitFor(/ready/);
  const pid = String(holder.child.pid);
  const enter = ['nsenter', '--target', pid, '--net'];
  const inside = (...command) => must(enter[0], [...enter.slice(1), ...command]);

  const net = `10.${randomInt(1, 255)}.${randomInt(0, 255)}`;
  await must('ip', ['link', 'add', `m${pid}`, 'type', 'veth', 'peer', 'name', 'uplink', 'netns', pid]);
  await must('sh', ['-c', 'ip address add "$1.1/30" dev "$2" && ip link set "$2" up', 'sh', net, `m${pid}`]);
  await inside(
    'sh',
    '-c',
    'ip link set lo up && ip address add "$1.2/30" dev uplink && ip link set uplink up && ip route add "$2" via "$1.1"',
    'sh',
    net,
    process.env.RIG_GATEWAY,
  );

  const folder = mkdtempSync(join(tmpdir(), 'e'));
  const env = { DOCKER_HOST: `unix://${folder}/docker.sock` };
  const options = { env: { ...process.env, ...env } };
  let engine;
  const machine = {
    env,
    /** The words that run a command there. */
    prefix: [...tethered('KILL'), ...enter],
    inside,
    docker: async (...args) => (await must('docker', args, options)).split('\n').filter(Boolean),
    async startEngine() {
      const [command, ...args] = [
        ...tethered('TERM'),
        ...enter,
        'bash',
        ENGINE,
        folder,
        '--bip',
        '172.31.0.1/24',
      ];
      engine = start(command, args);
      const log = () => readFileSync(join(folder, 'dockerd.log'), 'utf8').slice(-3000);
      const answers = async () => {
        // Just after a kill, it may take its dying containerd for a live one, and give up. systemd retries too.
        if (engine.child.exitCode !== null) engine = start(command, args);
        return (await run('docker', ['version'], options)).code === 0;
      };
      await until(answers, () => `an engine:\n${log()}`);
    },
    stopEngine: (signal = 'SIGTERM') => engine.stop(signal),
    async remove() {
      await engine.stop();
      await holder.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await machine.startEngine();
  // There, localhost is not the rig's registry.
  const remoteName = BASE_IMAGE.replace('localhost', process.env.RIG_GATEWAY);
  await machine.docker('pull', remoteName);
  await machine.docker('tag', remoteName, BASE_IMAGE);
  await machine.docker('rmi', remoteName);
  return machine;
}

/** A field of a live process's status, in MB: `VmRSS` now, or `VmHWM` at its peak. */
export function memoryOf(pid, field = 'VmHWM') {
  return (
    (Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) /
    1e6
  );
}
