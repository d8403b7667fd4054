import { expect, test } from 'vitest';
import { describeCapacity, describeWait } from '../../../shared/api/status-text.js';
import { localServer } from '../../support/local-server.js';
import { beat, doing } from '../../support/reports.js';

test('status says what a queued build waits for, going by the best of its workers', async () => {
  const server = await localServer();
  await server.addTarget();
  await beat(server, [doing(1, 'queued')], { archs: [] });
  async function after(name, fields) {
    await beat(server, [], { id: name, name, role: 'worker', ...fields });
    const { targets, daemons } = await server.api('GET', '/api/v1/status');
    return [describeWait(targets[0], daemons), describeCapacity(daemons.find(({ id }) => id === name))];
  }

  expect(await after('gone', { readiness: 'starting', stopped: true })).toEqual([
    'waiting for a worker for x86_64',
    'x86_64, 2 slots',
  ]);
  expect(await after('attic', { readiness: 'failing' })).toEqual([
    'waiting for attic, which takes no jobs (see its log)',
    'x86_64, 2 slots, takes no jobs (see its log)',
  ]);
  expect(await after('basement', { readiness: 'starting' })).toEqual([
    'waiting for basement, which is making its builder image',
    'x86_64, 2 slots, is making its builder image',
  ]);
  // An older worker sends no readiness.
  expect(await after('old', {})).toEqual(['waiting for a free slot', 'x86_64, 2 slots']);
});
