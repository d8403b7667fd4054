import { chmodSync, existsSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { RecipeReader } from '../../../daemon/git/read-recipe.js';
import { Remotes } from '../../../daemon/git/remotes.js';
import { writeRecipe } from '../../../daemon/git/write-recipe.js';
import { buildKeys } from '../../../shared/config/keys/daemon.js';
import { systemClock } from '../../../shared/util/clock.js';
import { git, startGitHost } from '../../support/git-host.js';
import { scratchFolder } from '../../support/process.js';

test('a recipe is written as it was read: modes, links, and a submodule at its approved commit', async () => {
  const host = await startGitHost('127.0.0.1');
  onTestFinished(host.close);
  const scratch = scratchFolder('recipe');
  const remotes = new Remotes(buildKeys.parse({}), { scratch, state: scratch }, systemClock);
  const { signal } = new AbortController();
  host.commit('lib', { file: 'approved' });
  host.commit('all', {
    'app/PKGBUILD': 'a',
    'app/run': 'b',
    'app/fix': { link: '../fix' },
    fix: 'c',
    unrelated: 'd',
  });
  chmodSync(join(host.folder('all'), 'app/run'), 0o755);
  git(host.folder('all'), 'clone', host.folder('lib'), 'app/lib');
  host.commit('all', { '.gitmodules': '[submodule "lib"]\npath = app/lib\nurl = ../lib\n' });

  const reader = new RecipeReader(remotes, signal);
  const { files } = await reader.newest({ kind: 'git', url: host.url('all'), branch: '', path: 'app' });
  await reader.close();
  expect(host.asked('lib')).toBe(0);

  host.commit('lib', { file: 'later' });
  const at = (path) => join(scratch, 'written', path);
  await writeRecipe(remotes, host.url('all'), files, at(''), signal);
  expect(readFileSync(at('app/lib/file'), 'utf8')).toBe('approved');
  expect([readlinkSync(at('app/fix')), readFileSync(at('app/fix'), 'utf8')]).toEqual(['../fix', 'c']);
  expect(['app/run', 'app/PKGBUILD'].map((path) => statSync(at(path)).mode & 0o100)).toEqual([0o100, 0]);
  expect(existsSync(at('unrelated'))).toBe(false);
});
