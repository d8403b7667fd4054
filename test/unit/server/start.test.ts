import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as openpgp from 'openpgp';
import { expect, onTestFinished, test } from 'vitest';
import { generateSigningKey, loadSigningKey } from '../../../daemon/server/repository/signing-key.js';
import { MIGRATIONS } from '../../../daemon/server/store/migrations/migrations.js';
import { State } from '../../../daemon/server/store/state.js';
import { localServer } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';
import { scratchFolder } from '../../support/process.js';

function statePath() {
  const folder = scratchFolder('state');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'state.sqlite');
}

test('migrations run once, keep the data, and are all or nothing', () => {
  const path = statePath();
  const first = new State(path);
  first.run(
    "INSERT INTO targets (id, kind, url, branch, path, repo, schedule) VALUES (7, 'git', 'u', '', '', 'main', '')",
  );
  first.close();

  const next = [...MIGRATIONS, 'ALTER TABLE targets ADD priority INTEGER DEFAULT 0'];
  expect(() => new State(path, [...next, 'not SQL'])).toThrow('Cannot open');
  for (let count = 0; count < 2; count++) {
    const state = new State(path, next);
    expect(state.all('SELECT id, priority FROM targets')).toEqual([{ id: 7, priority: 0 }]);
    state.close();
  }
});

test('a newer format, or a damaged file, is refused and left as it is', () => {
  const path = statePath();
  new State(path, [...MIGRATIONS, 'CREATE TABLE later (a)']).close();
  const before = readFileSync(path);
  expect(() => new State(path)).toThrow(/from a newer vieter.*Upgrade/);
  expect(readFileSync(path).equals(before)).toBe(true);

  writeFileSync(path, 'not a database, but long enough to have a header');
  expect(() => new State(path)).toThrow('restore it from a backup');
});

test('a server that has lost its state deletes no package file', async () => {
  const server = await localServer();
  await publishNew(server, 'app');
  const elsewhere = join(statePath(), '..');
  const fresh = await server.restart({ data_dir: elsewhere, pkg_dir: join(server.dataDir, 'pkgs') });
  expect(await fresh.api('GET', '/api/v1/repos')).toEqual([]);
  expect(server.storedFiles()).toHaveLength(1);
});

test('a signing key that cannot be used is refused with the fix', async () => {
  const { privateKey } = await generateSigningKey({ name: 'Test' }, 'right');
  const userIDs = [{ name: 'Test' }];
  const expired = await openpgp.generateKey({ userIDs, date: new Date(2020, 0), keyExpirationTime: 60 });
  const early = await openpgp.generateKey({ userIDs, date: new Date(Date.now() + 3_600_000) });
  const tooNew = await openpgp.generateKey({ userIDs, type: 'curve25519', config: { v6Keys: true } });
  for (const [key, passphrase, why] of [
    [privateKey, undefined, 'Set signing_passphrase'],
    [privateKey, 'wrong', 'does not unlock'],
    [expired.publicKey, undefined, 'not an armoured OpenPGP private key'],
    [expired.privateKey, undefined, 'expired'],
    [early.privateKey, undefined, "Check this machine's clock"],
    [tooNew.privateKey, undefined, 'version 4'],
  ]) {
    await expect(loadSigningKey(key, passphrase)).rejects.toThrow(why);
  }
});

test('plain clients get a signed database with no redirect, and every signature verifies', async () => {
  const { privateKey } = await generateSigningKey({ name: 'Test' }, undefined);
  const server = await localServer({ signing_key: privateKey });
  const { path } = await publishNew(server, 'app');
  const armoredKey = `${(await server.get('/api/v1/signing-key')).bytes}`;
  const verificationKeys = await openpgp.readKey({ armoredKey });
  expect(verificationKeys.isPrivate()).toBe(false);
  for (const file of [path, '/main/x86_64/main.db', '/main/x86_64/main.files.tar.gz']) {
    const { signatures } = await openpgp.verify({
      message: await openpgp.createMessage({ binary: (await server.get(file)).bytes }),
      signature: await openpgp.readSignature({ binarySignature: (await server.get(`${file}.sig`)).bytes }),
      verificationKeys,
    });
    expect(await signatures[0].verified).toBe(true);
  }

  const unknown = '/main/x86_64/main@0123456789abcdef.db';
  expect((await server.get(unknown)).status).toBe(302);
  expect((await server.get(`${unknown}.sig`)).status).toBe(404);
});
