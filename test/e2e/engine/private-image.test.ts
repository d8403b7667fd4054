import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { docker } from '../../support/docker.js';
import { doctorChecks } from '../../support/doctor.js';
import { startPrivateRegistry } from '../../support/registry.js';
import { temporaryFolder } from '../../support/temporary.js';

/** Keeps one login in a file beside itself. */
const HELPER = `#!/bin/sh
case $1 in
  store) cat >"$0.json" ;;
  get) cat "$0.json" 2>/dev/null || { echo credentials not found in native keychain; exit 1; } ;;
esac
`;

test('a private image is pulled with what `docker login` stored, and a refusal names that command', async () => {
  const registry = await startPrivateRegistry();
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'docker-credential-file'), HELPER, { mode: 0o755 });
  const base_image = await registry.pushTinyImage();

  const env = { DOCKER_CONFIG: folder, PATH: `${folder}:${process.env.PATH}` };
  const configure = (config) => writeFileSync(join(folder, 'config.json'), JSON.stringify(config));
  const pull = async (user = env, image = base_image) => {
    const checks = await doctorChecks(user, { base_image: image });
    expect(JSON.stringify(checks)).not.toMatch(registry.secret);
    return checks['base image'];
  };
  const refused = (cause) => new RegExp(`^fault: .*${cause}.*Run \`docker login ${registry.host}\``);

  expect(await pull()).toMatch(refused('wants a login'));
  configure({ auths: { [registry.host]: { username: 'me', password: 'hidden and wrong' } } });
  expect(await pull()).toMatch(refused(`refused the login from ${folder}/config.json`));
  configure({ credsStore: 'absent' });
  expect(await pull()).toMatch(refused('docker-credential-absent is not on the PATH'));
  // The image is absent, which the rig's open registry can say only if the pull goes on with no login.
  expect(await pull(env, 'localhost:5000/absent')).toMatch(/^fault: (?!.*login).*not found/);

  expect(await pull(registry.env)).toBe(`ok: ${base_image} was pulled`);
  await docker('rmi', base_image);

  configure({ credsStore: 'file' });
  await registry.login(env);
  expect(readFileSync(join(folder, 'config.json'), 'utf8')).not.toMatch(registry.secret);
  expect(await pull()).toBe(`ok: ${base_image} was pulled`);
});
