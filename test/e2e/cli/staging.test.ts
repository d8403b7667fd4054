import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandLine } from '../../support/command-line.js';
import { serverProcess } from '../../support/local-server.js';
import { scratchFolder } from '../../support/process.js';
import { packageFrom } from '../../support/sets.js';

test('files are published together or not at all, and a set that waits is listed and released', async () => {
  const server = await serverProcess();
  const { vieter, out } = commandLine(server);
  const folder = scratchFolder('packages');
  const write = (name, content) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  const fileOf = async (name, version, ...depends) =>
    write(`${name}-${version}.pkg.tar.zst`, await packageFrom({ name, version, depends }));
  const together = (...files) => vieter('publish', '--together', 'main', ...files);

  expect((await together(await fileOf('lib', '1-1'), await fileOf('app', '1-1', 'lib=1'))).code).toBe(0);
  expect(await together(await fileOf('other', '1-1'), write('broken.pkg.tar.zst', 'text'))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Nothing was published\. .*broken/),
  });
  expect(await together(await fileOf('lib', '2-1'), await fileOf('app', '2-1', 'lib=3'))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/is staged for x86_64.*lib=3/s),
  });
  expect(await server.listing('main')).toEqual(['app-1-1', 'lib-1-1']);

  expect(await out('staging list')).toContain('lib=3');
  expect((await vieter('staging', 'release', 'lib')).code).toBe(0);
  expect(await server.listing('main')).toEqual(['app-2-1', 'lib-2-1']);
});
