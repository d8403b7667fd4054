import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Worker } from 'bullmq';
import { pino } from 'pino';
import { RedisQueue } from '../../daemon/queue/redis-queue.js';
import { RedisWorker } from '../../daemon/queue/redis-worker.js';
import { SharedSlots } from '../../daemon/queue/shared-slots.js';
import { systemClock as clock } from '../../shared/util/clock.js';
import { targetOf } from './fake-farm.js';
import { startRedis } from './redis.js';

/** How long jobs wait for a worker, in milliseconds. `cron --once` waits longer, which would only slow the tests. */
const WAIT_FOR_WORKER_MS = 3000;

/** The two ends of the queue with no builds behind them, on real Redis servers. All of it ends with the test. */
export function queueFixture({ onTestFinished }) {
  const undo = [];
  const logged = [];
  const log = pino({ level: 'debug' }, { write: (line) => logged.push(line) });
  onTestFinished(async () => {
    for (const step of undo.reverse()) await step();
  });

  return {
    output: () => logged.join(''),

    async redis(options = {}) {
      const redis = await startRedis(options);
      undo.push(redis.stop);
      /** Adds an ACL user, and gives the URL that logs in as it. */
      async function urlWithAcl(...rules) {
        await redis.cli('acl', 'setuser', 'farm', 'on', '>acl-secret', '~bull:*', '+@all', ...rules);
        return `redis://farm:acl-secret@${redis.host}:${redis.port}`;
      }
      return Object.assign(redis, { urlWithAcl });
    },

    /** The daemon's end. `run` resolves to a job's result, or to the message of its failure. */
    daemon(url, retryFor = WAIT_FOR_WORKER_MS) {
      const queue = new RedisQueue({ url, owner: 'daemon', clock, log, retryFor });
      undo.push(() => queue.close());
      const run = (id = 1, arch = 'x86_64') =>
        queue
          .run(
            { format: 1, kind: 'build', arch, target: targetOf(id, `p${id}`), commit: '' },
            { signal: new AbortController().signal, onStart() {} },
          )
          .catch(({ message }) => message);
      return {
        run,
        serves: () => queue.serves('x86_64'),
        /** Resolves once the jobs submitted so far have had the time to fail for want of a worker. */
        async outwait() {
          await run(1, 'unserved');
          await run(2, 'unserved');
        },
      };
    },

    /** A worker whose jobs wait for `work`, and then ask for leave to publish. */
    worker(url, { name = 'forge', readiness = 'ready', work = async () => {} } = {}) {
      const state = { readiness, runs: 0 };
      const runner = {
        async run({ target }, _signal, { beforePublish }) {
          state.runs++;
          await work();
          await beforePublish();
          return `built ${target.id}`;
        },
      };
      const worker = new RedisWorker({
        ...{
          url,
          clock,
          log,
          runner,
          arch: 'x86_64',
          slots: new SharedSlots(1),
          isEmulated: () => false,
          lockDuration: 30_000,
        },
        ...{ worker: name, workerId: name, readiness: () => state.readiness },
      });
      state.become = (next) => {
        state.readiness = next;
        worker.accept(next === 'ready');
      };
      state.become(readiness);
      state.close = () => worker.close();
      undo.push(state.close);
      return state;
    },

    /** An older worker as it shows in Redis: an unnamed BullMQ worker that does not register. */
    async oldWorker(url, work = async () => {}) {
      const run = ({ data }) => work().then(() => `built ${data.job.target.id}`);
      const worker = new Worker('vieter-x86_64', run, { connection: { url } });
      undo.push(() => worker.close(true));
      await worker.waitUntilReady();
    },

    /** A TCP proxy on loopback. `route` is given a connection's first bytes, and picks its `{ host, port }`. */
    async proxy(route) {
      const server = createServer((client) => {
        client.on('error', () => {});
        client.once('data', (first) => {
          const target = route(first);
          if (!target) return client.destroy();
          const upstream = connect(Number(target.port), target.host).on('error', () => client.destroy());
          upstream.write(first);
          client.pipe(upstream).pipe(client);
          client.on('close', () => upstream.destroy());
        });
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      undo.push(() => void server.close());
      return server.address().port;
    },
  };
}

/** A promise that `open` resolves, to hold a job. */
export function latch() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, wait: () => opened };
}
