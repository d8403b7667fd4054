import { MAIN, must, vieterEnv } from '../../support/process.js';
import { figure, interleaved, report, timed } from '../report.js';

const node =
  (...args) =>
  () =>
    timed(() => must(process.execPath, args, { env: vieterEnv() }));
const { ours, peer } = await interleaved(41, node(MAIN, 'schedule', '0 3'), node('-e', '0'));
report('vieter schedule, against node -e 0', {
  value: ours / peer,
  unit: '×',
  atMost: 2.5,
  detail: `${figure(ours)} ms and ${figure(peer)} ms`,
});
