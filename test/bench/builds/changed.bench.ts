import { openFarm } from '../../support/open-farm.js';
import { until } from '../../support/process.js';
import { programRecipe } from '../../support/recipes.js';
import { figure, interleaved, report, timed } from '../report.js';
import { buildAndAwait, inBuilder, serveOverGitProtocol } from './support.js';

const farm = await openFarm({ api_update_frequency: 15 });
try {
  const url = await serveOverGitProtocol(farm);
  const id = await farm.add('hello', programRecipe('hello', 'hello'), { url: url('hello') });
  farm.cron({ api_update_frequency: 15 });
  await buildAndAwait(farm, id, 'hello', '1.0');

  const { ours, peer } = await interleaved(
    9,
    async (round) => {
      farm.git.commit('hello', programRecipe('hello', `hello ${round}`, `2.${round}`));
      const time = await timed(() => buildAndAwait(farm, id, 'hello', `2.${round}`));
      await farm.untilLogs(id, round + 2);
      // Our clean-up must not slow the peer down.
      await until(async () => (await farm.containers()).length === 0);
      return time;
    },
    () =>
      timed(() =>
        inBuilder(
          farm,
          'builder',
          'cd; cp /recipe/* .; makepkg -s',
          '-v',
          `${farm.git.folder('hello')}:/recipe:ro`,
        ),
      ),
  );
  const detail = `ours ${figure(ours)} ms, docker run and makepkg -s ${figure(peer)} ms`;
  report('A changed one-file C package, from due to published', {
    value: ours / peer,
    unit: '×',
    atMost: 0.9,
    detail,
  });
} finally {
  await farm.close();
}
