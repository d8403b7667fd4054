import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { startVieter } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { shareBuilder } from '../../support/shared-builder.js';

test('with no daemon, a target is built here, and a follower of a dropped request gives up', async () => {
  const farm = await startFarm();
  farm.atEnd(shareBuilder(join(farm.dataDir, 'local-1')));
  const [here, remote] = [await farm.add('here', recipe('here')), await farm.add('remote')];
  const follower = startVieter(['targets', 'build', `${remote}`, '--remote', '--follow'], farm.config());
  farm.atEnd(() => follower.stop('SIGKILL'));
  await follower.waitFor(/waiting for a daemon/);
  await farm.cli('targets', 'cancel', `${remote}`);

  expect(await farm.cli('targets', 'build', `${here}`)).toMatchObject({ code: 0 });
  expect([await farm.listing(), await farm.logs(here)]).toMatchObject([
    ['here-1.0-1'],
    [{ outcome: 'published' }],
  ]);
  expect([await follower.ended, follower.stderr]).toEqual([1, expect.stringContaining('left no log')]);
});
