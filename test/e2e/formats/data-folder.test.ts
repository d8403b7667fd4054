import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MIGRATIONS } from '../../../daemon/server/store/migrations/migrations.js';
import { startFarm } from '../../support/farm.js';
import { startGitHost } from '../../support/git-host.js';
import { must, scratchFolder } from '../../support/process.js';
import { clientFor } from '../../support/server.js';
import { sha256Of } from '../../support/target-files.js';

const samples = readdirSync(import.meta.dirname).filter((name) => name.endsWith('.tar.gz'));

test('there is a sample of each format', () => {
  expect(samples).toEqual(MIGRATIONS.map((_, index) => `format-${index + 1}.tar.gz`));
});

async function open(sample) {
  const folder = scratchFolder('sample');
  await must('tar', ['-C', folder, '--touch', '-xzf', join(import.meta.dirname, sample)]);
  const data_dir = join(folder, 'data');
  const farm = await startFarm({ data_dir }, { data_dir });
  // The sample's targets name this port.
  farm.atEnd((await startGitHost('127.0.0.1', 18_080, join(folder, 'git'))).close);
  return { farm, folder };
}

test.each(samples)('the data folder in %s opens whole', async (sample) => {
  const { farm } = await open(sample);
  const { api } = farm.server;

  expect((await api('GET', '/api/v1/targets')).slice(0, 3)).toMatchObject([
    { id: 1, schedule: '5 4 29 2', arch: [{ value: 'x86_64' }] },
    { id: 2, paused: false },
    { id: 3, paused: true },
  ]);
  expect(await api('GET', '/api/v1/jobs/queue')).toMatchObject([{ target_id: 3, force: true }]);
  expect(await farm.logs(1)).toMatchObject([
    { outcome: 'published', text: expect.stringContaining('Finished making: built') },
  ]);
  expect(await api('GET', '/api/v1/repos/farm/x86_64/packages/built')).toMatchObject({ owner: 1 });
  expect(await api('GET', '/api/v1/repos/farm/x86_64/packages/uploaded')).toMatchObject({
    version: '2-1',
    withdrawn: ['3-1'],
  });
  const served = await api('GET', '/api/v1/publications', { query: 'uploaded' });
  // Format 1 did not record that 2-1 was served twice.
  const lastOf = (wanted) => served.find(({ version }) => version === wanted);
  expect(['3-1', '2-1', '1-1'].map((version) => lastOf(version).replaced_at > 0)).toEqual([
    true,
    false,
    true,
  ]);
  expect((await farm.server.get('/farm/x86_64/uploaded-1-1-x86_64.pkg.tar.zst')).status).toBe(200);

  await api('DELETE', `/api/v1/jobs/queue/${(await api('GET', '/api/v1/jobs/queue'))[0].id}`);

  // The daemon knows what it built, and delivers what waited, with no container.
  expect((await farm.once()).outcomes).toEqual({ built: 'unchanged 1.0-1', waiting: 'published 1.0-1' });
  expect(await farm.newContainers()).toEqual([]);
  expect((await farm.logs(2)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
  const client = await farm.client();
  await client.pacman('-Sy', 'built', 'waiting', 'uploaded');
  expect(await client.run('cat', '/usr/share/built.txt')).toBe('1.0');
});

test.each(samples.slice(1))(
  'the reviews, settings, tokens and staged sets in %s are kept',
  async (sample) => {
    const { farm, folder } = await open(sample);
    const { api, call } = farm.server;
    const reader = clientFor(farm.server.port, readFileSync(join(folder, 'token'), 'utf8'));
    expect(await reader.api('GET', '/api/v1/targets/4')).toMatchObject({ review: 'risky' });
    expect(await api('GET', '/api/v1/targets/4')).toMatchObject({ env: 'A=1' });
    expect(`${(await call('GET', `/api/v1/targets/4/files/${sha256Of('kept')}`)).bytes}`).toBe('kept');
    expect(await api('GET', '/api/v1/reviews', { state: 'any' })).toMatchObject([
      { state: 'approved' },
      { state: 'held' },
    ]);
    expect(await farm.listing('main')).toEqual(['library-1-1', 'program-1-1']);
    expect((await farm.cli('staging', 'release', 'program')).code).toBe(0);
    expect(await farm.listing('main')).toEqual(['library-1-1', 'program-2-1']);
  },
);
