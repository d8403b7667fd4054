import { expect, test } from 'vitest';
import { inDebianKit } from '../support/debian-kit.js';
import { BASE_IMAGE, docker } from '../support/docker.js';
import { startFarm } from '../support/farm.js';
import { startPackageRegistries } from '../support/package-registries.js';
import { must } from '../support/process.js';
import { recipe } from '../support/recipes.js';

/** The base image with the kit's cargo, and the rig's own Node and npm. */
async function imageWithTools() {
  const tag = 'localhost:5000/cargo-and-npm:latest';
  const id = await docker('run', '--detach', BASE_IMAGE, 'sleep', 'infinity');
  const script = `unpack=(docker exec -i "$1" tar -C / -x --skip-old-files)
    "\${unpack[@]}" <"$2"
    tar -C / -c usr/local/bin/{node,npm} usr/local/lib/node_modules/npm | "\${unpack[@]}"`;
  await must('bash', ['-eo', 'pipefail', '-c', script, 'bash', id, inDebianKit('cargo.tar')]);
  await docker('commit', id, tag);
  await docker('rm', '--force', id);
  return tag;
}

test('real cargo and npm download nothing in a second build, and all again after --clean', async () => {
  const farm = await startFarm({ base_image: await imageWithTools() });
  const registries = await startPackageRegistries(process.env.RIG_GATEWAY);
  farm.atEnd(registries.close);
  const body = `build() {
  cd "$startdir/rust"
  cargo run --locked
  # Recipes patch their crates in place, and the next build must get them as they came.
  sed -i s/hello/patched/ ~/.cargo/registry/src/*/greeting-1.0.0/src/lib.rs
  cd "$startdir/node"
  npm ci
  node --print 'require("greeting")'
}`;
  const under = (folder, files) => Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]);
  const projects = Object.fromEntries([
    ...under('rust', registries.cargoFiles),
    ...under('node', registries.npmFiles),
  ]);
  const id = await farm.add('app', { ...projects, ...recipe('app', body) });
  const requestsOfBuild = async (version) => {
    const { outcomes } = await farm.once();
    const { text } = (await farm.logs(id)).at(-1);
    expect(outcomes, text).toEqual({ app: `published ${version}` });
    expect(text).toMatch(/hello from cargo.*hello from npm/s);
    return registries.requests.splice(0).sort();
  };

  const first = await requestsOfBuild('1.0-1');
  expect(first).toEqual(expect.arrayContaining(['GET /cargo/greeting.crate', 'GET /npm/greeting.tgz']));
  farm.git.commit('app', recipe('app', body, '2.0'));
  expect(await requestsOfBuild('2.0-1')).toEqual([]);
  expect((await farm.cli('targets', 'build', 'app', '--remote', '--clean')).code).toBe(0);
  expect(await requestsOfBuild('2.0-1.1')).toEqual(first);
});
