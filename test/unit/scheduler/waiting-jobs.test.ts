import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WaitingJobs } from '../../../daemon/queue/waiting-jobs.js';

test('jobs come out by their startBy, then by their arrival, also after one was brought forward', () => {
  const startBy = fc.oneof(fc.nat(5), fc.constant(Number.NEGATIVE_INFINITY));
  fc.assert(
    fc.property(fc.array(startBy, { minLength: 1 }), fc.nat(), (times, pick) => {
      const jobs = times.map((_, index) => ({ index, startBy: () => times[index] }));
      const waiting = new WaitingJobs();
      for (const job of jobs) waiting.add(job);
      const hurried = pick % times.length;
      times[hurried] = Math.min(times[hurried], -1);
      waiting.reorder();

      const taken = [];
      for (let job = waiting.first; job; job = waiting.first) {
        taken.push(job.index);
        waiting.remove(job);
      }
      expect(taken).toEqual(jobs.map(({ index }) => index).sort((a, b) => times[a] - times[b] || a - b));
    }),
  );
});
