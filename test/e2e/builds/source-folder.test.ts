import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { git } from '../../support/git-host.js';
import { recipe } from '../../support/recipes.js';
import { sha256Of } from '../../support/target-files.js';

test('verify() finds the downloads, a new tag is built, and only caches outlast a build, until --clean', async () => {
  const farm = await startFarm();
  farm.git.files['/f.bin'] = 'download\n';
  farm.git.files['/loose'] = 'first';
  for (const name of ['upstream', 'dropped']) farm.git.commit(name, { file: '1' });
  git(farm.git.folder('upstream'), 'tag', '1.0');
  const files = (more) => ({
    expected: 'download\n',
    ...recipe(
      'a',
      `source=(${farm.git.url('f.bin')} ${farm.git.url('loose')} git+${farm.git.url('upstream')} ${more})
sha256sums=(${sha256Of('download\n')} SKIP SKIP ${more && 'SKIP'})
verify() { cmp f.bin expected; git -C upstream rev-parse HEAD; echo verified; }
pkgver() { git -C upstream describe --tags; }
build() {
  cmp "$startdir/f.bin" f.bin
  mkdir -p "$SRCDEST/cargo-home"
  for folder in "$SRCDEST/cargo-home" ~/.m2/repository ~/.cargo; do
    echo -n x >>"$folder/count"
    counts+=($(<"$folder/count"))
  done
  echo "counts \${counts[*]}, $(<loose), sources $(cd "$SRCDEST"; echo *)."
}`,
    ),
  });
  const id = await farm.add('a', files(`git+${farm.git.url('dropped')}`));
  const build = async (version) => {
    const { outcomes, stdout } = await farm.once();
    expect(outcomes, stdout).toEqual({ a: `published ${version}` });
    return (await farm.logs(id)).at(-1).text;
  };
  expect(await build('1.0-1')).toMatch(/verified.*counts x x x, first/s);

  git(farm.git.folder('upstream'), 'tag', '--annotate', '--message', 'Release', '1.1');
  farm.git.files['/loose'] = 'second';
  expect(await build('1.1-1')).toMatch(/verified.*counts xx xx x, second/s);
  expect(farm.git.requests.filter((line) => line === 'GET /f.bin')).toHaveLength(1);

  farm.git.commit('upstream', { file: '2' });
  git(farm.git.folder('upstream'), 'tag', '1.2');
  farm.git.commit('a', files(''));
  expect(await build('1.2-1')).toContain('sources cargo-home f.bin loose upstream.');

  expect((await farm.cli('targets', 'build', 'a', '--remote', '--clean')).code).toBe(0);
  // Neither a plain request nor a forced one takes --clean back.
  await farm.server.api('POST', '/api/v1/jobs/queue', { target: id, force: true });
  expect(await build('1.2-1.1')).toContain('counts x x x');
});
