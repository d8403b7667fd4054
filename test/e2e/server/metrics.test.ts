import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { localServer } from '../../support/local-server.js';
import { beat, doing, nowOn, sendLog } from '../../support/reports.js';

test('metrics describe the farm, and pass promtool', async () => {
  const server = await localServer({ collect_metrics: true });
  await server.addTarget({ url: 'https://me:hunter2@git.test/a"b.git' });
  await server.addTarget();
  const now = nowOn(server);
  await beat(server, [doing(1, 'queued'), doing(2, 'running')], { image_made_at: now - 3600 });
  await sendLog(server, 'published', { ago: 50, took: 40 });
  for (let attempt = 0; attempt < 2; attempt++) await sendLog(server, 'failed', { build: 'same' });

  const text = `${(await server.get('/api/v1/metrics')).bytes}`;
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'vieter_builds_total{outcome="published"} 1',
      'vieter_builds_total{outcome="failed"} 1',
      'vieter_builds_total{outcome="timed-out"} 0',
      'vieter_build_duration_seconds_sum{outcome="published"} 40',
      'vieter_queue_depth{arch="x86_64"} 1',
      'vieter_builds_running{arch="x86_64"} 1',
      `vieter_target_last_success_timestamp_seconds{target="1",name="a\\"b",repo="main",arch="x86_64"} ${now - 50}`,
      'vieter_builder_image_age_seconds{name="forge",role="cron"} 3600',
      'vieter_http_requests_total{method="POST",route="/api/v1/logs",path="/api/v1/logs",status="200"} 3',
      'vieter_http_requests_duration_seconds_count{method="POST",path="/api/v1/logs",status="200"} 3',
      'vieter_http_request_duration_seconds_count{method="POST",route="/api/v1/logs"} 3',
    ]),
  );
  expect(text).not.toContain('hunter2');
  expect(spawnSync('promtool', ['check', 'metrics'], { input: text, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
});
