import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../support/farm.js';
import { writeFiles } from '../support/git-host.js';
import { freePort } from '../support/ports.js';
import { must, run, scratchFolder, start, until } from '../support/process.js';
import { recipe } from '../support/recipes.js';

const HOST = process.env.RIG_GATEWAY;

/** Each makes a repository, and says how to commit to it, serve it and name it as a source. */
const SYSTEMS = {
  async hg(port) {
    const cwd = scratchFolder('hg');
    await must('hg', ['init'], { cwd });
    const url = `http://${HOST}:${port}/upstream`;
    return {
      source: `hg+${url}`,
      serve: ['hg', ['serve', '-R', cwd, '--address', HOST, '--port', port, '--prefix', 'upstream']],
      probe: ['hg', ['identify', url]],
      async commit(files) {
        writeFiles(cwd, files);
        await must('hg', ['commit', '--addremove', '--user', 'Test', '--message', 'Change'], { cwd });
      },
    };
  },
  async svn(port) {
    const [root, cwd] = [scratchFolder('svn'), scratchFolder('checkout')];
    await must('svnadmin', ['create', join(root, 'upstream')]);
    await must('svn', ['checkout', `file://${root}/upstream`, cwd]);
    const url = `svn://${HOST}:${port}/upstream`;
    return {
      source: url,
      serve: [
        'svnserve',
        ['--daemon', '--foreground', '--root', root, '--listen-host', HOST, '--listen-port', port],
      ],
      probe: ['svn', ['info', url]],
      async commit(files) {
        writeFiles(cwd, files);
        await must('svn', ['add', '--force', '.'], { cwd });
        await must('svn', ['commit', '--message', 'Change'], { cwd });
      },
    };
  },
};

test('hg and svn sources are built, followed when they move, left alone when pinned, and retried when unreachable', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  const [hg, svn] = await Promise.all(
    [SYSTEMS.hg, SYSTEMS.svn].map(async (make) => {
      const upstream = await make(String(await freePort()));
      await upstream.commit({ text: 'one' });
      const server = start(...upstream.serve);
      farm.atEnd(server.stop);
      await until(async () => (await run(...upstream.probe)).code === 0);
      return { ...upstream, server };
    }),
  );
  const body = (hgFragment, svnFragment) => `makedepends=(mercurial subversion)
source=('svn::${svn.source}${svnFragment}' 'hg::${hg.source}${hgFragment}')
sha256sums=(SKIP SKIP)
pkgver() { echo "$(<hg/text).$(<svn/text).r$(svnversion svn)"; }`;
  const moving = await farm.add('moving', recipe('moving', body('', '')));
  await farm.add('pinned', recipe('pinned', body('#revision=0', '#revision=1')));
  const expectOutcomes = async (expected) => {
    const { outcomes, output } = await farm.once();
    expect(outcomes, output).toEqual(expected);
  };

  for (const { commit } of [hg, svn]) await commit({ text: 'two' });
  await expectOutcomes({ moving: 'published two.two.r2-1', pinned: 'published one.one.r1-1' });
  await expectOutcomes({ moving: 'skipped two.two.r2-1', pinned: 'unchanged one.one.r1-1' });
  for (const { commit } of [hg, svn]) await commit({ text: 'zero' });
  await expectOutcomes({ moving: 'published zero.zero.r3-1', pinned: 'unchanged one.one.r1-1' });

  await svn.server.stop();
  const daemon = farm.cron();
  await farm.queue(moving);
  await daemon.waitFor(/\[moving #\d+\] failed.*A host can't be reached.*Next try at/, 300_000);
});
