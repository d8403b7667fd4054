import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serverProcess } from '../../support/local-server.js';
import { publishNew, sha256 } from '../../support/packages.js';
import { makePacman } from '../../support/pacman.js';
import { runVieter, scratchFolder } from '../../support/process.js';

test('the commands back up a busy, signed server, and pacman goes on with the restored one', async () => {
  const [signing_key_file, folder] = ['key.asc', 'backup'].map((name) => join(scratchFolder('backup'), name));
  const [, fingerprint] = /--lsign-key (\w+)/.exec((await runVieter(['keygen', signing_key_file])).stdout);
  const server = await serverProcess({ signing_key_file, keep_versions: 0, replaced_file_grace: 0 });
  const { bytes } = await publishNew(server, 'app', '1-1');
  await publishNew(server, 'busy', '0-1');
  const pacman = makePacman(server.address, { sigLevel: 'Required' });
  await pacman.trust((await server.get('/api/v1/signing-key')).bytes, fingerprint);

  let isDone = false;
  const publishing = (async () => {
    for (let turn = 1; !isDone; turn++) await publishNew(server, 'busy', `${turn}-1`);
  })();
  const backup = await runVieter(['backup', folder], { address: server.address, api_key: server.apiKey });
  const live = await runVieter(['verify'], { data_dir: server.dataDir });
  isDone = true;
  await publishing;
  expect(backup).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('Copied 3 of 3 files'),
  });
  expect(backup.stdout).toContain(`The signing key ${fingerprint} is not in it`);
  for (const run of [live, await runVieter(['verify', folder])])
    expect(run).toMatchObject({ code: 0, stdout: 'Checked 3 files: no problems.\n' });
  await publishNew(server, 'app', '2-1');
  await pacman.must('-Sy');

  const data_dir = scratchFolder('restored');
  expect(await runVieter(['restore', folder], { data_dir })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining(`Clients trust the key ${fingerprint}, and signing_key is not set`),
  });
  expect(readdirSync(join(data_dir, 'server')).sort()).toEqual([
    'build-logs',
    'state.sqlite',
    'target-files',
  ]);
  await server.restart({ data_dir });
  await pacman.must('-Sy', 'app', 'busy');
  expect(pacman.installed('app')).toBe('1-1');

  writeFileSync(join(data_dir, 'pkgs/by-sha256', sha256(bytes)), 'rot');
  expect(await runVieter(['verify'], { data_dir })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^damaged +main\/x86_64\/app-1-1-x86_64/m),
  });
});
