import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findLogin } from '../../../daemon/engine/registry/logins.js';
import { temporaryFolder } from '../../support/temporary.js';

const HUB = 'https://index.docker.io/v1/';
const entry = (username, password = 'secret') => ({
  auth: Buffer.from(`${username}:${password}`).toString('base64'),
});

/** A home folder with these JSON files, and these scripts as credential helpers. */
function userWith(files, helpers = {}) {
  const HOME = temporaryFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(HOME, name)), { recursive: true });
    writeFileSync(join(HOME, name), JSON.stringify(content));
  }
  for (const [name, script] of Object.entries(helpers))
    writeFileSync(join(HOME, `docker-credential-${name}`), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const env = { HOME, XDG_RUNTIME_DIR: join(HOME, 'run'), PATH: `${HOME}:${process.env.PATH}` };
  return async (image, more = {}, signal = new AbortController().signal) =>
    (await findLogin(image, { ...env, ...more }, signal))?.auth;
}

test('an image gets the login of its own registry, and of no other', async () => {
  const auths = {
    [HUB]: entry('hub'),
    'registry.test': entry('plain'),
    'registry.test:5000': entry('port'),
    'https://old.test/v2/': { username: 'old', password: 'secret' },
    localhost: entry('local'),
    'token.test': { ...entry('ignored', ''), identitytoken: 'token' },
    'empty.test': {},
  };
  const login = userWith({ '.docker/config.json': { auths } });
  for (const [image, username] of [
    ['archlinux:base-devel', 'hub'],
    ['me/arch', 'hub'],
    ['docker.io/me/arch', 'hub'],
    ['index.docker.io/me/arch', 'hub'],
    ['registry.test:5000', 'hub'],
    ['registry.test/a/b@sha256:00', 'plain'],
    ['registry.test:5000/a:1', 'port'],
    ['old.test/a', 'old'],
    ['localhost/a', 'local'],
    ['registry.test.other/a', undefined],
    ['empty.test/a', undefined],
  ])
    expect((await login(image))?.username, image).toBe(username);
  expect(await login('archlinux')).toEqual({ username: 'hub', password: 'secret', serveraddress: HUB });
  expect(await login('token.test/a')).toEqual({ identitytoken: 'token', serveraddress: 'token.test' });
});

test('any password comes through whole', async () => {
  const login = userWith({});
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: 'grapheme' }), async (text) => {
      const DOCKER_AUTH_CONFIG = JSON.stringify({ auths: { 'a.test': entry('me', `${text}:${text}`) } });
      expect((await login('a.test/b', { DOCKER_AUTH_CONFIG })).password).toBe(`${text}:${text}`);
    }),
  );
});

test("a registry's own helper comes before credsStore, and either before what the file holds", async () => {
  const config = {
    auths: { 'a.test': entry('stale') },
    credsStore: 'all',
    credHelpers: { 'token.test': 'token', 'none.test': 'none' },
  };
  const login = userWith(
    { '.docker/config.json': config },
    {
      all: `printf '{"Username": "%s", "Secret": "%s"}' "$1" "$(cat)"`,
      token: `echo '{"Username": "<token>", "Secret": "token"}'`,
      none: 'echo credentials not found in native keychain; exit 1',
    },
  );
  expect(await login('a.test/b')).toMatchObject({ username: 'get', password: 'a.test' });
  expect(await login('archlinux')).toMatchObject({ password: HUB });
  expect(await login('token.test/b')).toEqual({ identitytoken: 'token', serveraddress: 'token.test' });
  expect(await login('none.test/b')).toBeUndefined();
});

test.each([
  ['absent', '', 'docker-credential-absent is not on the PATH'],
  ['../h', '', 'has no plain name'],
  ['h', 'echo the keyring is locked; exit 1', 'failed with "the keyring is locked"'],
  ['h', `echo '{"Secret": "hidden"}'; exit 1`, 'failed.'],
  ['h', 'echo hidden', 'is not a login'],
])('a helper that fails is named, with no secret: %s %s', async (credsStore, script, problem) => {
  const login = userWith({ '.docker/config.json': { credsStore } }, { h: script });
  const { message } = await login('a.test/b').catch((error) => error);
  expect(message).toContain(problem);
  expect(message).not.toContain('hidden');
});

test('a helper that hangs does not hold up a stop', async () => {
  const login = userWith({ '.docker/config.json': { credsStore: 'h' } }, { h: 'exec sleep 600' });
  const stop = new AbortController();
  const asked = login('a.test/b', {}, stop.signal);
  stop.abort(new Error('stopped'));
  await expect(asked).rejects.toThrow('stopped');
});

test("Podman's logins are used where Docker has none, each for its part of a registry", async () => {
  const login = userWith({
    '.docker/config.json': { auths: { 'both.test': entry('docker') } },
    'run/containers/auth.json': {
      auths: {
        'both.test': entry('podman'),
        'docker.io': entry('hub'),
        'a.test/team': entry('team'),
        'a.test/team/arch': entry('image'),
      },
    },
    '.config/containers/auth.json': { auths: { 'kept.test': entry('kept') } },
  });
  for (const [image, username] of [
    ['both.test/a', 'docker'],
    ['archlinux', 'hub'],
    ['a.test/team/arch:1', 'image'],
    ['a.test/team/other', 'team'],
    ['a.test/teams/arch', undefined],
    ['kept.test/a', 'kept'],
  ])
    expect((await login(image))?.username, image).toBe(username);
  expect(await login('kept.test/a', { REGISTRY_AUTH_FILE: '/absent' })).toBeUndefined();
});
