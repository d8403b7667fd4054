import { pino } from 'pino';
import { RedisQueue } from '../../../daemon/queue/redis-queue.js';
import { RedisWorker } from '../../../daemon/queue/redis-worker.js';
import { SharedSlots } from '../../../daemon/queue/shared-slots.js';
import { systemClock as clock } from '../../../shared/util/clock.js';
import { targetOf } from '../../support/fake-farm.js';
import { startRedis } from '../../support/redis.js';
import { figure, report, timed } from '../report.js';

const JOBS = 10_000;
const WORKERS = 50;

const redis = await startRedis();
const common = { url: redis.url, clock, log: pino({ level: 'warn' }) };
const runs = Array(JOBS).fill(0);
const runner = {
  async run({ target }, _signal, { beforePublish }) {
    runs[target.id]++;
    await beforePublish();
    return { id: target.id };
  },
};
const workers = Array.from({ length: WORKERS }, (_, index) => {
  const name = `worker-${index}`;
  return new RedisWorker({
    ...common,
    runner,
    arch: 'x86_64',
    slots: new SharedSlots(1),
    isEmulated: () => false,
    lockDuration: 30_000,
    worker: name,
    workerId: name,
    readiness: () => 'ready',
  });
});
for (const worker of workers) worker.accept(true);
const queue = new RedisQueue({ ...common, owner: 'bench', retryFor: Number.POSITIVE_INFINITY });
try {
  let results = [];
  const time = await timed(async () => {
    const submit = (_, id) =>
      queue.run(
        { format: 1, kind: 'build', arch: 'x86_64', target: targetOf(id, `p${id}`), commit: '' },
        { signal: new AbortController().signal, onStart() {} },
      );
    results = await Promise.all(runs.map(submit));
  });
  const wrong = runs.filter((count, id) => count !== 1 || results[id].id !== id).length;
  const detail = `${figure((JOBS * 1000) / time)} jobs a second, with the queue and all ${WORKERS} workers in one process`;
  report('Jobs, of 10,000, that did not finish exactly once', { value: wrong, unit: '', atMost: 0, detail });
} finally {
  await Promise.all([queue, ...workers].map((part) => part.close()));
  await redis.stop();
}
