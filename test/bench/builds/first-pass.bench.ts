import { strict as assert } from 'node:assert';
import { openFarm } from '../../support/open-farm.js';
import { programRecipe } from '../../support/recipes.js';
import { figure, interleaved, report, timed } from '../report.js';
import { inBuilder, serveOverGitProtocol } from './support.js';

const COUNT = 16;
const namesOf = (round) => Array.from({ length: COUNT }, (_, index) => `p${round}-${index}`);

const farm = await openFarm({ max_concurrent_builds: 1 });
try {
  const url = await serveOverGitProtocol(farm);
  const add = (name) => farm.add(name, programRecipe(name, name), { url: url(name), review: 'risky' });
  // Both sides start with the builder image made.
  let ids = [await add('warm-up')];
  await farm.once();

  const { ours, peer } = await interleaved(
    3,
    async (round) => {
      for (const id of ids) await farm.server.api('DELETE', `/api/v1/targets/${id}`);
      ids = [];
      for (const name of namesOf(round)) ids.push(await add(name));
      return await timed(async () => {
        const { outcomes } = await farm.once();
        assert.deepEqual(Object.values(outcomes), Array(COUNT).fill('published 1.0-1'));
      });
    },
    (round) =>
      timed(async () => {
        for (const name of namesOf(round))
          await inBuilder(farm, 'builder', `cd; git clone -q ${url(name)} recipe; cd recipe; makepkg -s`);
      }),
  );
  report(`A first pass over ${COUNT} small C packages, on one slot`, {
    value: ours / peer,
    unit: '×',
    atMost: 1,
    detail: `ours ${figure(ours / 1000)} s, docker run, clone and makepkg -s of each ${figure(peer / 1000)} s`,
  });
} finally {
  await farm.close();
}
