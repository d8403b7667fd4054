import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeFiles } from '../../support/git-host.js';
import { makePackage } from '../../support/packages.js';
import { makePacman } from '../../support/pacman.js';
import { must, runVieter, scratchFolder } from '../../support/process.js';
import { startTestServer } from '../../support/server.js';
import { snapshotOf } from '../../support/vieter-data.js';

test('a folder kept with repo-add moves in as its database lists it', async () => {
  const [folder, data_dir] = [scratchFolder(), scratchFolder()];
  const add = async (database, name, version, arch = 'x86_64') => {
    const file = `${name}-${version}-${arch}.pkg.tar.zst`;
    writeFiles(folder, { [file]: await makePackage(name, version, { arch }) });
    await must('repo-add', [database, file], { cwd: folder });
  };
  // The later one is listed, as after a downgrade. Both files stay, and so does custom.db.tar.zst.old.
  await add('custom.db.tar.zst', 'hello', '2-1');
  await add('custom.db.tar.zst', 'hello', '1-1');
  await add('custom.db.tar.zst', 'fonts', '1-1', 'any');
  await add('custom.db.tar.zst', 'arm', '1-1', 'aarch64');
  const before = snapshotOf(folder);
  const vieter = (...args) => runVieter(['import', folder, ...args], { data_dir });

  expect(await vieter()).toMatchObject({ code: 0, stdout: expect.stringMatching(/^packages +3 +0 +0$/m) });
  expect(await vieter('--raw')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('packages\t0\t3\t0'),
  });
  expect((await vieter('--repo', 'main')).code).toBe(0);
  expect(await vieter('--repo', 'api')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('taken by the API'),
  });
  expect(snapshotOf(folder)).toEqual(before);

  await add('second.db.tar.gz', 'other', '1-1');
  expect(await vieter('--repo', 'main')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('custom, second'),
  });
  expect((await vieter()).code).toBe(0);
  writeFiles(folder, { 'second.db.tar.gz': 'damaged' });
  expect(await vieter()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(join(folder, 'second.db.tar.gz')),
  });

  const server = await startTestServer({ data_dir });
  onTestFinished(() => server.stop());
  expect(await server.listing('custom', 'aarch64')).toEqual(['arm-1-1', 'fonts-1-1']);
  expect(await server.listing('second')).toEqual(['other-1-1']);
  const pacman = makePacman(server.address);
  await pacman.must('-Sy', 'hello', 'fonts');
  expect(pacman.installed('hello')).toBe('1-1');
});
