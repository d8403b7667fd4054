import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { imageContext } from '../../../daemon/builder/container/image-context.js';
import { daemonKeys } from '../../../shared/config/keys/daemon.js';
import { BASE_IMAGE, docker } from '../../support/docker.js';
import { openFarm } from '../../support/open-farm.js';
import { scratchFolder } from '../../support/process.js';
import { figure, interleaved, report, timed } from '../report.js';

const ROUNDS = 3;
const PEER = 'vieter-bench-peer';

const context = scratchFolder('image');
for (const [name, text] of imageContext(daemonKeys.parse({}), 'x86_64')) {
  mkdirSync(dirname(join(context, name)), { recursive: true });
  writeFileSync(join(context, name), text);
}
await docker('pull', BASE_IMAGE);

const farm = await openFarm();
try {
  const { ours, peer } = await interleaved(
    ROUNDS,
    async () => {
      const daemon = farm.cron({ api_update_frequency: 15 });
      await daemon.waitFor(/Making the builder image/);
      const time = await timed(() => daemon.waitFor(/The builder image \S+ is ready/));
      await daemon.stop();
      await docker('rmi', '--force', ...(await farm.images()));
      return time;
    },
    async () => {
      const time = await timed(async () => {
        const flags = ['--name', PEER, '--ulimit', 'nofile=16384', '-v', `${context}:/opt/vieter:ro`];
        await docker('run', ...flags, BASE_IMAGE, 'bash', '/opt/vieter/set-up.sh');
        await docker('commit', PEER, PEER);
      });
      await docker('rm', PEER);
      await docker('rmi', PEER);
      return time;
    },
  );
  report('Making the builder image', {
    value: ours / peer,
    unit: '×',
    atMost: 1.3,
    detail: `ours ${figure(ours)} ms, docker run of set-up.sh and docker commit ${figure(peer)} ms`,
  });
} finally {
  await farm.close();
}
