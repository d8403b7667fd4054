import { expect, test } from 'vitest';
import { doctorChecks } from '../support/doctor.js';
import { startFarm } from '../support/farm.js';
import { startPodman } from '../support/podman.js';
import { must } from '../support/process.js';
import { appRecipe, libraryRecipe, recipe } from '../support/recipes.js';
import { startPrivateRegistry } from '../support/registry.js';
import { temporaryFolder } from '../support/temporary.js';

test('Podman builds in order, keeps the limits, tells the outcomes apart, and is left clean', async () => {
  const engine = await startPodman();
  const farm = await startFarm({ build_memory: '128 MiB', build_cpus: 64, build_open_files: 512 });
  farm.env.DOCKER_HOST = engine.host;
  const owned = async (...list) =>
    (await engine.podman(...list, '--quiet', '--filter', `label=vieter.owner=${farm.owner()}`)).sort();

  await farm.add('app', appRecipe());
  await farm.add('libanswer', libraryRecipe(1));
  const probe = `build() {
  echo "files $(ulimit -Hn)"; grep -E "CapEff|NoNewPrivs" /proc/self/status
  perl -e 'vec($held, 2**25, 8) = 1; sleep 6'; false
}`;
  const broken = await farm.add('broken', recipe('broken', probe));
  await farm.add('hungry', recipe('hungry', 'build() { tail /dev/zero; }'));
  const first = await farm.once();
  expect(first.outcomes, JSON.stringify(first.messages)).toEqual({
    app: 'published 1.0-1',
    libanswer: 'published 1.0-1',
    broken: 'failed 1.0-1',
    hungry: 'out-of-memory 1.0-1',
  });
  expect((await farm.logs(broken))[0]).toMatchObject({
    exit_code: 4,
    peak_memory: expect.toSatisfy((bytes) => bytes > 2 ** 25),
    text: expect.stringMatching(/files 512\nCapEff:\s+0+\nNoNewPrivs:\s+1\n/),
  });
  const client = await farm.client();
  await client.pacman('-Sy', 'app');
  expect(await client.run('app')).toBe('answer 1');
  const images = await owned('images');
  const volumes = await owned('volume', 'ls');
  expect(volumes).toHaveLength(5);

  // A second run finds its volumes there, makes a new image, and removes the old one and a cache that is too large.
  farm.git.commit('broken', recipe('broken', 'build() { head -c 1M /dev/zero >"$SRCDEST/filler"; }', '2.0'));
  farm.git.commit('hungry', recipe('hungry', 'arch=(aarch64)'));
  const second = await farm.once({ makepkg_conf: '# new', target_cache_size: '500 KiB' });
  expect(second.outcomes, JSON.stringify(second.messages)).toMatchObject({
    app: 'unchanged 1.0-1',
    broken: 'published 2.0-1',
  });
  expect(await owned('volume', 'ls')).toEqual(volumes.filter((name) => !name.includes(`-target-${broken}-`)));

  // This recipe hangs as soon as it is read, so the outcome does not depend on the machine's speed.
  farm.git.commit('hungry', recipe('hungry', 'sleep 1d'));
  const third = await farm.once({ makepkg_conf: '# new', default_build_timeout: 5 });
  expect(third.outcomes).toMatchObject({ app: 'unchanged 1.0-1', hungry: 'timed-out' });
  expect(await owned('ps', '--all')).toEqual([]);
  expect(await owned('images')).toHaveLength(1);
  expect(await owned('images')).not.toEqual(images);
});

test('Podman pulls a private image with what `podman login` stored, and a refusal names the fix', async () => {
  const { host: DOCKER_HOST } = await startPodman();
  const registry = await startPrivateRegistry();
  const base_image = await registry.pushTinyImage();
  const XDG_RUNTIME_DIR = temporaryFolder();
  const pull = async () =>
    (await doctorChecks({ DOCKER_HOST, XDG_RUNTIME_DIR }, { base_image }))['base image'];
  expect(await pull()).toContain(`Run \`docker login ${registry.host}\``);

  const login = ['login', '--tls-verify=false', '--username=me', '--password-stdin', registry.host];
  await must('podman', ['--url', DOCKER_HOST, ...login], {
    input: registry.password,
    env: { ...process.env, XDG_RUNTIME_DIR },
  });
  expect(await pull()).toBe(`ok: ${base_image} was pulled`);
});
