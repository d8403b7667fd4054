import { expect, test } from 'vitest';
import { runVieter, scratchFolder } from '../../support/process.js';

test('schedule joins its words, and prints local times after --from', async () => {
  const args = ['schedule', '0', '0', '*/7', '--count', '3', '--from', '2026-01-22 00:00:00'];
  expect(await runVieter(args, {}, { TZ: 'Asia/Tokyo' })).toMatchObject({
    code: 0,
    stdout: '2026-01-29 00:00:00\n2026-02-01 00:00:00\n2026-02-08 00:00:00\n',
  });
});

test.each([
  [[], {}, 'Usage'],
  [['bogus'], {}, 'unknown command'],
  [['schedule', '0 3 * * 1'], {}, 'no weekday'],
  [['schedule', '0 3', '--count', '0'], {}, '1 or more'],
  [['schedule', '0 3', '--from', 'noon'], {}, 'is not a valid time'],
  [['cron'], {}, 'address is not set'],
  [['cron', '--once'], { max_concurrent_builds: 0 }, 'VIETER_MAX_CONCURRENT_BUILDS'],
  [['server'], {}, 'api_key is not set'],
  [
    ['worker'],
    { address: 'http://127.0.0.1:1', api_key: 'k', data_dir: scratchFolder() },
    'queue_url is not set',
  ],
  [['up'], { data_dir: '/dev/null/x' }, 'Set data_dir'],
  [['-f', '/no/such/file', 'targets', 'list'], {}, 'no such file'],
  [['targets', 'add', 'only-a-url'], {}, 'missing required argument'],
])('vieter %j with %j exits 2, with no stack trace', async (args, settings, cause) => {
  const { code, stderr } = await runVieter(args, settings);
  expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
  expect(stderr).not.toMatch(/^\s+at .*:\d+/m);
});
