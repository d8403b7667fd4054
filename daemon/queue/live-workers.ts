import type { Redis } from 'ioredis';
import type { Readiness } from '../../shared/api/activity.js';
import { queueNameFor } from './job-data.js';

// Each worker keeps a key in Redis that expires unless it is renewed, and a set lists those keys.
// They lie under BullMQ's prefix, so an ACL that allows the queue's keys allows these too.

/** How often a worker renews its registration. */
export const REGISTER_EVERY_MS = 3000;
/** How long the registration of a killed worker lasts. */
const REGISTRATION_TTL_MS = 15_000;

interface LiveWorker {
  name: string;
  readiness: Readiness;
  /** It runs the architecture under emulation. */
  emulated?: boolean;
}

const prefixFor = (arch: string): string => `bull:${queueNameFor(arch)}:`;
const setFor = (arch: string): string => `${prefixFor(arch)}workers`;
const keyFor = (arch: string, id: string): string => `${setFor(arch)}:${id}`;

const REGISTER = `
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
redis.call('SADD', KEYS[1], KEYS[2])`;

const LIST = `
local workers = {}
for _, key in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  local worker = redis.call('GET', key)
  if worker then table.insert(workers, worker) else redis.call('SREM', KEYS[1], key) end
end
return workers`;

const HAS_LOCKED_JOB = `
for _, id in ipairs(redis.call('LRANGE', KEYS[1], 0, -1)) do
  if redis.call('EXISTS', ARGV[1] .. id .. ':lock') == 1 then return 1 end
end
return 0`;

export async function register(client: Redis, arch: string, id: string, worker: LiveWorker): Promise<void> {
  await client.eval(REGISTER, 2, setFor(arch), keyFor(arch, id), JSON.stringify(worker), REGISTRATION_TTL_MS);
}

export async function unregister(client: Redis, arch: string, id: string): Promise<void> {
  await client.del(keyFor(arch, id));
}

/** Rejects unless Redis lets a script write to the queue's keys. What it writes expires at once. */
export async function checkWritable(client: Redis, arch: string): Promise<void> {
  await client.eval("redis.call('SET', KEYS[1], '', 'PX', 1)", 1, keyFor(arch, 'check'));
}

export async function registeredWorkers(client: Redis, arch: string): Promise<LiveWorker[]> {
  const workers = (await client.eval(LIST, 1, setFor(arch))) as string[];
  return workers.map((worker) => JSON.parse(worker));
}

/** The name of a worker that runs `arch` natively and takes its jobs. */
export async function nativeWorker(client: Redis, arch: string): Promise<string | undefined> {
  const workers = await registeredWorkers(client, arch);
  return workers.find(({ emulated, readiness }) => !emulated && readiness === 'ready')?.name;
}

/** Why no worker will run the jobs of `arch`, as a message. It is empty if one will. */
export async function whyUnserved(client: Redis, arch: string): Promise<string> {
  const workers = await registeredWorkers(client, arch);
  if (workers.some(({ readiness }) => readiness !== 'failing')) return '';
  // A worker that is stopping, or whose server is down, still finishes the job that it has.
  if (await client.eval(HAS_LOCKED_JOB, 1, `${prefixFor(arch)}active`, prefixFor(arch))) return '';
  if (await hasUnregisteredWorker(client, arch)) return '';
  if (workers.length > 0)
    return `No worker for ${arch} can take jobs. See the log of ${workers.map(({ name }) => name).join(', ')}.`;
  return `No worker is connected for ${arch}. Start \`vieter worker\` on such a machine, with the same Redis and database number (${client.options.db || 0}) in queue_url.`;
}

/**
 * Older workers do not register. They show in CLIENT LIST, where that is allowed, under BullMQ's
 * name for an unnamed worker. The list covers every database of the server.
 */
async function hasUnregisteredWorker(client: Redis, arch: string): Promise<boolean> {
  const name = `name=bull:${Buffer.from(queueNameFor(arch)).toString('base64')}`;
  const database = `db=${client.options.db || 0}`;
  const list = await client.call('client', 'list').catch(() => '');
  return String(list)
    .split('\n')
    .map((line) => line.split(' '))
    .some((fields) => fields.includes(name) && fields.includes(database));
}
