import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { recipe } from '../../support/recipes.js';

test("a held recipe's code runs nowhere until it is approved", async () => {
  const farm = await startFarm();
  const vieter = async (...args) => {
    const { code, stdout, stderr } = await farm.cli(...args);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  // The top of a PKGBUILD runs even for its metadata. This one then tells the Git host.
  const call = `curl -s ${farm.git.url('ran').replace('//', '//$(id -u)@')} >/dev/null`;
  const hasRun = () => farm.git.requests.some((line) => line.includes('/ran'));

  farm.git.commit('app', recipe('app'));
  await vieter('targets', 'add', farm.git.url('app'), 'farm', '--review', 'risky');
  // The hijack comes before the daemon's first look, and replaces the whole history.
  rmSync(farm.git.folder('app'), { recursive: true });
  farm.git.commit('app', recipe('app', `${call} # \u001b[2K`, '1.1'));
  expect(await farm.once()).toMatchObject({ code: 0, outcomes: { app: 'published 1.0-1' } });

  expect(await vieter('targets', 'build', 'app', '--force')).toContain('ok 1.0-1.1');
  const folder = join(farm.dataDir, 'checkout');
  await vieter('targets', 'checkout', 'app', folder);
  expect(readFileSync(join(folder, 'PKGBUILD'), 'utf8')).toBe(recipe('app').PKGBUILD);
  expect(await farm.once()).toMatchObject({ code: 0, outcomes: { app: expect.stringMatching(/^held/) } });
  expect(await vieter('status')).toMatch(/Held for review:\n +1 +app +vieter review show 2/);
  expect(await vieter('--raw', 'review', 'list')).toMatch(/^2\t1\tapp\t.*\theld\t/);
  expect(await vieter('review', 'show', '2')).toContain(`\n+${call} # <U+001B>[2K\n`);
  expect(hasRun()).toBe(false);

  expect(await farm.cli('review', 'approve', '9', '2')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('There is no review 9'),
    stdout: 'Review 2 (app) is approved.\n',
  });
  expect((await farm.once()).outcomes.app).toBe('published 1.1-1');
  expect(hasRun()).toBe(true);
});
