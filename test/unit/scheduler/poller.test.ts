import { pino } from 'pino';
import { expect, test } from 'vitest';
import { TargetPoller } from '../../../daemon/scheduler/sync/target-poller.js';
import { allTargets } from '../../../shared/api/targets.js';
import { TransientError } from '../../../shared/retry.js';
import { fakeClock, MINUTE } from '../../support/fake-clock.js';
import { targetOf } from '../../support/fake-farm.js';

const clientOf = (call) => ({
  address: 'server',
  dialect: async () => 'v1',
  detectDialect: async () => 'v1',
  call,
});
const targets = (count) => Array.from({ length: count }, (_, index) => targetOf(index + 1, `t${index}`));

test.each([0, 1, 24, 25, 26, 2500])(
  'all %i targets are read from a server that gives 25 a page',
  async (count) => {
    const client = clientOf(async (_method, _path, { offset }) => targets(count).slice(offset, offset + 25));
    expect(await allTargets(client)).toMatchObject(targets(count));
  },
);

test('a list that shifts between two pages is refused, not taken with a gap', async () => {
  const list = targets(60);
  const client = clientOf(async (_method, _path, { offset }) => {
    const page = list.slice(offset, offset + 25);
    list.splice(0, 2);
    return page;
  });
  await expect(allTargets(client)).rejects.toThrow(TransientError);
});

test("Vieter 0.3's targets get the default of each field that they lack", async () => {
  const old = {
    id: 3,
    url: 'https://git.invalid/a',
    branch: 'main',
    repo: 'r',
    schedule: '',
    arch: [{ id: 1, repo_id: 3, value: 'x86_64' }],
  };
  const [target] = await allTargets(clientOf(async () => [old]));
  const defaults = { kind: 'git', path: '', review: 'off', patch: '' };
  expect(target).toMatchObject({ ...old, ...defaults, arch: [{ id: 1, target_id: 3, value: 'x86_64' }] });
});

test('a failed poll keeps the last list, is retried with back-off, and is logged once', async () => {
  const clock = fakeClock('2026-01-01T00:00:00');
  const attempts = [];
  const lists = [];
  const errors = [];
  const client = clientOf(async () => {
    attempts.push(clock.elapsed() / 1000);
    if (clock.elapsed() > 0 && clock.elapsed() < 1000_000) throw new TransientError('down');
    return [];
  });
  const log = pino({ level: 'error' }, { write: (line) => errors.push(line) });
  const stop = new AbortController();
  const polling = new TargetPoller({
    client,
    clock,
    log,
    onTargets: () => lists.push(clock.elapsed() / 1000),
  }).repeat(15 * MINUTE, stop.signal);
  await clock.advance(35 * MINUTE);
  stop.abort();
  await polling;
  expect(attempts).toEqual([0, 900, 901, 903, 907, 915, 931, 963, 1023, 1923]);
  expect(lists).toEqual([0, 1023, 1923]);
  expect(errors).toHaveLength(1);
});
