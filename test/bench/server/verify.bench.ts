import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { startTestServer } from '../../support/server.js';
import { packageFrom, withSets } from '../../support/sets.js';
import { figure, median, report, timed } from '../report.js';

const [FARM, DISTRIBUTION, ROUNDS] = [4500, 15_000, 15];
const files = (name, count) => Array.from({ length: count }, (_, index) => `usr/share/${name}/${index}`);
/** Each package depends on three earlier ones, so that a low one has most of the others above it. */
const below = (prefix, index) => [2, 3, 7].map((step) => `${prefix}${Math.floor(index / step)}`);

const server = withSets(await startTestServer());
try {
  await server.setDistribution(
    ...Array.from({ length: DISTRIBUTION }, (_, index) => ({
      name: `d${index}`,
      depends: index > 0 ? below('d', index) : [],
      files: [`usr/lib/libd${index}.so.1`, ...files(`d${index}`, 100)],
    })),
  );
  const library = (version, soname) => ({
    name: 'lib',
    version,
    depends: ['d900'],
    files: [`usr/lib/liblib.so.${soname}`, ...files('lib', 1000)],
  });
  await server.build(library('0-1', 1));
  const target = await server.targetOf('users');
  for (let index = 0; index < FARM; index++) {
    const isUser = index % 45 === 0;
    const one = {
      name: `p${index}`,
      depends: [...below('d', index * 3), ...(isUser ? ['lib'] : [])],
      links: isUser ? ['liblib.so.1'] : [],
      files: files(`p${index}`, 200),
    };
    assert.equal((await server.publish('main', await packageFrom(one), { target })).status, 200);
  }

  const download = () =>
    timed(async () => assert.equal((await server.get('/main/x86_64/p1-1-1-x86_64.pkg.tar.zst')).status, 200));
  let slowest = 0;
  for (const [work, soname] of [
    ['is published', 1],
    ['is held for 100 dependents', 2],
  ]) {
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const query = { set: `s${round}`, target: await server.targetOf('lib') };
      await server.api(
        'POST',
        '/main/publish',
        query,
        await packageFrom(library(`${soname}.${round}-1`, soname)),
      );
      const body = JSON.stringify({ packages: ['lib'], outputs: ['lib'], arch: 'x86_64' });
      let isDone = false;
      const committing = timed(async () => {
        const { staged } = await server.api('POST', '/api/v1/repos/main/sets', query, body).finally(() => {
          isDone = true;
        });
        assert.equal(staged[0]?.findings.length ?? 0, soname === 1 ? 0 : 100);
      });
      while (!isDone) slowest = Math.max(slowest, await download());
      times.push(await committing);
    }
    const detail = `the first ${figure(times[0])} ms, the slowest ${figure(Math.max(...times))} ms`;
    report(`Verifying a set that ${work}, in a repo of 4,500`, {
      value: median(times),
      unit: ' ms',
      atMost: 200,
      detail,
    });
  }
  report('The slowest download meanwhile', { value: slowest, unit: ' ms', atMost: 50 });
} finally {
  await server.stop();
  rmSync(server.dataDir, { recursive: true });
}
