import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { ApiClient } from '../../../shared/api/client.js';
import { TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import { editTarget } from '../../../shared/api/targets.js';
import { serve } from '../../support/http.js';
import { localServer } from '../../support/local-server.js';
import { sha256Of, storeFiles } from '../../support/target-files.js';

const DAY_MS = 86_400_000;

test.each([
  [{ env: 'A' }, 'NAME=VALUE'],
  [{ env: 'A=1\nA=2' }, 'given twice'],
  [{ env: 'SRCDEST=/tmp' }, 'sets SRCDEST itself'],
  [{ file: `${sha256Of('')} ../up` }, 'no folder'],
  [{ file: `${sha256Of('')} .git` }, 'not allowed'],
  [{ patch: 'fix.patch' }, 'SHA-256'],
  [{ patch: `${sha256Of('')} fix.patch` }, 'does not have the file "fix.patch"'],
  [{ no_check: 'maybe' }, 'true or false'],
  [{ timeout: '0' }, 'such as 7200'],
  [{ memory: '8' }, 'at least 32M'],
  [{ cpus: 'all' }, 'number of cores'],
  [{ base_image: '-x' }, 'an image'],
])('%j is refused', async (fields, said) => {
  const server = await localServer();
  await expect(server.addTarget(fields)).rejects.toThrow(new RegExp(`400: .*${said}`));
});

test('a stored value is its own normal form, and checking any value never throws', () => {
  const line = fc.oneof(fc.string(), fc.constantFrom('A=1', 'b=2 ', 'YES', ' 2h', `${sha256Of('')} a b`));
  fc.assert(
    fc.property(
      fc.constantFrom(...TARGET_FIELDS),
      fc.array(line),
      ({ normalize = String, problem }, lines) => {
        const stored = normalize(lines.join('\n'));
        if (!problem(stored, {})) expect(normalize(stored)).toBe(stored);
      },
    ),
  );
});

test('a file is checked, served only for a target that names it, and removed a day after its upload if none does', async () => {
  const server = await localServer({ max_upload_size: 2 });
  const wrong = await server.call('PUT', `/api/v1/target-files/${sha256Of('a')}`, { body: 'b' });
  expect(wrong.status).toBe(400);
  const id = await server.addTarget({ file: await storeFiles(server, { used: 'used' }) });
  await storeFiles(server, { spare: 'spare' });
  const fetchFile = (text) => server.call('GET', `/api/v1/targets/${id}/files/${sha256Of(text)}`);
  expect([`${(await fetchFile('used')).bytes}`, (await fetchFile('spare')).status]).toEqual(['used', 404]);

  const seconds = server.clock.now() / 1000;
  for (const text of ['used', 'spare'])
    utimesSync(join(server.dataDir, 'server/target-files', sha256Of(text)), seconds, seconds + 60);
  const status = async (text) => (await server.call('GET', `/api/v1/target-files/${sha256Of(text)}`)).status;
  await server.clock.advance(DAY_MS);
  expect(await status('spare')).toBe(200);
  await server.clock.advance(DAY_MS);
  expect([await status('used'), await status('spare')]).toEqual([200, 404]);
});

test('an edit asks for a build only if it changes what is built, and the target is not paused', async () => {
  const server = await localServer();
  const id = await server.addTarget({ env: 'A=1\nB=2' });
  const queuedAfter = async (fields) => {
    await server.api('PATCH', `/api/v1/targets/${id}`, fields);
    return (await server.api('GET', '/api/v1/jobs/queue')).length;
  };
  expect(await queuedAfter({ env: 'B=2\nA=1', timeout: '2h' })).toBe(0);
  await server.api('POST', `/api/v1/targets/${id}/pause`);
  expect(await queuedAfter({ env: 'A=2' })).toBe(0);
  await server.api('POST', `/api/v1/targets/${id}/resume`);
  expect(await queuedAfter({ env: 'A=3' })).toBe(1);
});

test('a setting is not sent to version 0.1.0 of the server, which would drop it', async () => {
  const data = { implementation: 'vieter-ts', version: '0.1.0' };
  const old = await serve((_request, response) => response.end(JSON.stringify({ message: '', data })));
  const client = new ApiClient({ address: old.address, apiKey: 'key' });
  onTestFinished(() => client.close().then(old.close));
  await expect(editTarget(client, 1, { no_check: 'true' })).rejects.toThrow(
    "cannot store a target's no_check",
  );
  expect(old.requests.filter((line) => line.startsWith('PATCH'))).toEqual([]);
});
