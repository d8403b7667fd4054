import { expect, test } from 'vitest';
import { BASE_IMAGE } from '../support/docker.js';
import { doctorChecks } from '../support/doctor.js';
import { startFarm } from '../support/farm.js';
import { startPodman } from '../support/podman.js';
import { programRecipe, recipe } from '../support/recipes.js';
import { addPlainUser, startRootlessDocker } from '../support/rootless.js';

// The rig has no systemd to delegate controllers, so a rootless engine in it has none.
const WARNING = /build_memory, build_cpus and build_processes have no effect.*Delegate=cpu memory pids/;

test.each([
  ['Docker', startRootlessDocker],
  ['Podman', startPodman],
])('rootless %s builds without the limits that it lacks, and says so', async (_name, startEngine) => {
  const { host, baseImage = BASE_IMAGE } = await startEngine(await addPlainUser());
  const settings = { base_image: baseImage, build_memory: '128 MiB', build_cpus: 1 };
  const farm = await startFarm(settings);
  farm.env.DOCKER_HOST = host;

  expect((await doctorChecks(farm.env, settings)).limits).toMatch(new RegExp(`^warning: ${WARNING.source}`));
  expect(await farm.cli('doctor')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^warning +limits/m),
  });

  await farm.add('hello', programRecipe('hello', 'no root'));
  // This takes twice the memory limit, and then fails for a reason of its own.
  await farm.add(
    'large',
    recipe('large', 'build() { dd if=/dev/zero of=/dev/null bs=256M count=1; false; }'),
  );
  const { outcomes, messages, stdout } = await farm.once();
  expect(outcomes, JSON.stringify(messages)).toEqual({ hello: 'published 1.0-1', large: 'failed 1.0-1' });
  expect(stdout.split('\n').filter((line) => WARNING.test(line))).toHaveLength(1);

  const client = await farm.client();
  await client.pacman('-Sy', 'hello');
  expect(await client.run('hello')).toBe('no root');
});
