import { expect, test } from 'vitest';
import { commandLine } from '../../support/command-line.js';
import { serverProcess } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';

test('packages are listed across repos, and one is shown with its dependencies, versions and files', async () => {
  const server = await serverProcess();
  const { out, vieter } = commandLine(server);
  await server.api('POST', '/api/v1/targets', { url: 'https://git.test/hello.git', repo: 'main' });
  for (const version of ['1-1', '2-1'])
    await publishNew(server, 'hello+', version, {
      query: { target: 1 },
      fields: { pkgdesc: 'Greets \u001b[2J', depend: ['glibc', 'libgeo>=5'] },
      entries: [{ name: 'usr/bin/hello', content: version }],
    });
  await publishNew(server, 'font', '3-1', { repo: 'other' });

  expect(await out('packages list')).toMatch(
    /^repo +arch +name +version +size +target\nmain +x86_64 +hello\+ +2-1 +\d+ B +hello \(1\)\nother +x86_64 +font +3-1 +\d+ B\n$/,
  );
  expect(await out('packages list other --raw')).toMatch(/^other\tx86_64\tfont\t3-1\t\d+\t\n$/);
  const info = await out('packages info main/hello+');
  expect(info).toMatch(/Greets \\u001b\[2J\n +target +hello \(1\)\n.*depends on +glibc, libgeo>=5\n/s);
  expect(info).toMatch(/Version 2-1\n +state +current\n.*Version 1-1\n +state +kept\n/s);
  expect(await out('packages info hello+ --files')).toContain('main/x86_64  /usr/bin/hello\n');

  for (const [words, message] of [
    ['info helo+', 'There is no package "helo+". Did you mean hello+?'],
    ['list mian', 'There is no repo "mian". Did you mean main?'],
    ['list --arch arm', 'There is no database for "arm".'],
  ])
    expect(await vieter('packages', ...words.split(' '))).toMatchObject({
      code: 1,
      stderr: `error: ${message}\n`,
    });
});
