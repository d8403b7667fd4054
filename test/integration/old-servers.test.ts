import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { startOldVieter } from '../support/old-vieter.js';

test.each([
  ['0.3', 'Vieter 0.3'],
  ['0.6', 'Vieter 0.4 or later'],
])("the daemon works against Vieter %s's API", async (version, name) => {
  const farm = await startInProcessFarm();
  const front = await startOldVieter(farm.server, version);
  farm.atEnd(front.close);
  for (const other of ['x', 'y', 'z']) await farm.add(other, undefined, { arch: 'aarch64' });
  const id = await farm.add('plus', fakeRecipe('plus+', { epoch: 2 }));

  const { outcomes, output } = await farm.once({ address: `${front.address}/` });
  expect(output).toContain(`is ${name}, and has 4 targets`);
  expect(outcomes).toEqual({ plus: 'published 2:1.0-1' });
  expect(await farm.logs(id)).toMatchObject([{ exit_code: 0, outcome: '' }]);

  if (version === '0.3') {
    const fresh = await farm.once({ address: front.address, data_dir: farm.newFolder('cron') });
    expect(fresh.outcomes).toEqual({ plus: 'skipped 2:1.0-1' });
  } else {
    // That server knows no owners, so the daemon keeps two targets apart by its own records.
    await farm.add('thief', fakeRecipe('plus+', { epoch: 3 }));
    expect((await farm.once({ address: front.address })).messages.thief).toContain(
      'belongs to another target',
    );
  }
});
