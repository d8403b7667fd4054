import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { publishNew } from '../../support/packages.js';
import { beat, doing, nowOn, sendLog, signIn } from '../../support/reports.js';
import { propose } from '../../support/reviews.js';
import { startTestServer } from '../../support/server.js';
import { figure, median, report, timed } from '../report.js';

const TARGETS = 2500;
/** Those on the first page of the list have a full chart of durations. */
const LONG_HISTORIES = { targets: 100, logs: 16 };
const ROUNDS = 15;
const FAILURE = `==> Starting build()...\n${'cc -c file.c\n'.repeat(2000)}a.c:1:1: error: expected ;\n`;
const ids = Array.from({ length: TARGETS }, (_, index) => index + 1);

/** Each target has a package that needs the first one. One in ten fails, and one in fifty is held. */
async function fill(server) {
  let failedLog = 0;
  for (const target of ids) {
    await server.api('POST', '/api/v1/targets', { url: `https://git.test/pkg${target}`, repo: 'main' });
    await publishNew(server, `pkg${target}`, '1-1', { query: { target }, fields: { depend: 'pkg1' } });
    for (let age = target <= LONG_HISTORIES.targets ? LONG_HISTORIES.logs : 1; age > 0; age--)
      await sendLog(server, 'published', { target, version: '1-1', ago: age * 3600 });
    if (target % 10 === 0) failedLog = await sendLog(server, 'failed', { target, text: FAILURE });
    if (target % 50 !== 5) continue;
    await server.api('PATCH', `/api/v1/targets/${target}`, { review: 'all' });
    await propose(server, target, 'pkgver=1', { first_rule: 'published' });
    await propose(server, target, 'pkgver=2', { reasons: ['Every change is reviewed.'] });
  }
  const summaries = ids.map((target_id) => ({
    ...{ format: 1, target_id, arch: 'x86_64', sources: [], missing: [] },
    ...{ offers: [`pkg${target_id}`], depends: ['glibc', 'cmake', 'pkg1'] },
  }));
  await server.api('PUT', '/api/v1/recipe-summaries', {}, JSON.stringify(summaries));
  return failedLog;
}

const server = await startTestServer();
try {
  const failedLog = await fill(server);
  const cookie = await signIn(server);
  const pages = {
    '/': '242 more failing',
    '/-/targets': '>pkg100<',
    '/-/targets?state=failing&offset=200': '>pkg2500<',
    '/-/targets?q=pkg24': '>pkg2400<',
    '/-/targets/1': 'Needed by',
    '/-/targets/10': 'Why it failed',
    '/-/targets/1/settings': 'Time limit',
    '/-/targets/1/remove': 'need its packages',
    [`/-/logs/${failedLog}`]: 'id="cause"',
    '/-/reviews': '>pkg2455<',
    '/-/staging': 'Nothing is staged',
    '/-/add': 'From the AUR',
    '/-/repos/main/x86_64': '>pkg1000<',
    '/-/repos/main/x86_64/pkg2': '/usr/share/pkg2/version',
  };
  for (const [path, words] of Object.entries(pages)) {
    const activity = ids.map((id) =>
      doing(id, id % 100 === 1 ? 'queued' : 'idle', { next_run: nowOn(server) + id }),
    );
    await beat(server, activity);
    const times = [];
    for (let round = 0; round < ROUNDS; round++)
      times.push(
        await timed(async () =>
          assert.ok(`${(await server.get(path, { cookie })).bytes}`.includes(words), path),
        ),
      );
    const detail = `fastest ${figure(Math.min(...times))} ms, slowest ${figure(Math.max(...times))} ms`;
    report(`${path} with ${TARGETS} targets`, { value: median(times), unit: ' ms', atMost: 200, detail });
  }
} finally {
  await server.stop();
  rmSync(server.dataDir, { recursive: true });
}
