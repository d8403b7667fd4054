import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { applyTargets } from '../../../shared/api/apply.js';
import { ApiClient } from '../../../shared/api/client.js';
import { readTargetFields } from '../../../shared/api/target-fields.js';
import { allTargets } from '../../../shared/api/targets.js';
import { UsageError } from '../../../shared/errors.js';
import { parseFarmFile, readFarmFile } from '../../../shared/farm-file/read.js';
import { saveFilesOf } from '../../../shared/farm-file/save-files.js';
import { writeFarmFile } from '../../../shared/farm-file/write.js';
import { printable } from '../../../shared/util/text.js';
import { writeFiles } from '../../support/git-host.js';
import { localServer } from '../../support/local-server.js';
import { scratchFolder } from '../../support/process.js';
import { sha256Of, storeFiles } from '../../support/target-files.js';
import { withToken } from '../../support/tokens.js';

const entry = (name, more = '', repo = 'main') =>
  `[[target]]\nurl = "https://git.test/${name}"\nrepo = "${repo}"\n${more}\n`;
const parse = (text) => parseFarmFile(text, 'farm.toml', '/nonexistent');

function farmOf(server) {
  const client = new ApiClient(server);
  onTestFinished(() => client.close());
  return {
    ...server,
    client,
    targets: () => allTargets(client),
    export: async () => writeFarmFile(await allTargets(client)),
    async apply(text, options = {}) {
      const applied = await applyTargets(client, await parse(text), options);
      return applied.map(({ action, id, name, fields }) => `${action} ${id} ${name} ${fields}`.trim());
    },
  };
}

test('a file adds, changes and prunes, after a dry run that only says so, and can be repeated', async () => {
  const farm = farmOf(await localServer());
  for (const name of ['same', 'edited', 'gone'])
    await farm.addTarget({ url: `https://git.test/${name}`, ...(name === 'edited' && { timeout: '1h' }) });
  await farm.addTarget({ url: 'https://git.test/library', needed_by: 'same' });
  const text = entry('same') + entry('edited.git', 'env = { A = 1 }') + entry('new', 'paused = true');
  const edited = 'changed 2 edited url,env,timeout';

  const before = await farm.targets();
  expect(await farm.apply(text, { prune: true, dryRun: true })).toEqual([
    ...['unchanged 1 same', edited, 'added null new', 'removed 3 gone', 'unlisted 4 library'],
  ]);
  expect(await farm.targets()).toEqual(before);
  expect(await farm.apply(text)).toEqual([
    ...['unchanged 1 same', edited, 'added 5 new', 'unlisted 3 gone', 'unlisted 4 library'],
  ]);
  expect(await farm.api('GET', '/api/v1/jobs/queue')).toMatchObject([{ target_id: 2 }]);
  expect(await farm.apply(text, { prune: true })).toEqual([
    ...['unchanged 1 same', 'unchanged 2 edited', 'unchanged 5 new', 'removed 3 gone', 'unlisted 4 library'],
  ]);
  expect(await farm.targets()).toMatchObject([
    ...[{ id: 1 }, { env: 'A=1', timeout: '' }, { id: 4 }, { paused: true, arch: [{ value: 'x86_64' }] }],
  ]);
});

test('a target is followed to another branch only by --prune, and twins are told apart by architecture', async () => {
  const farm = farmOf(await localServer());
  await farm.apply(entry('a') + entry('b', 'arch = "x86_64"') + entry('b', 'arch = "aarch64"\ncpus = 1'));
  const text = entry('a', 'branch = "dev"') + entry('b', 'arch = "aarch64"\ncpus = 1') + entry('b');
  expect(await farm.apply(text, { dryRun: true })).toContain('added null a');
  expect(await farm.apply(text, { prune: true })).toEqual([
    'changed 1 a branch',
    'unchanged 3 b',
    'unchanged 2 b',
  ]);
});

test.each([
  [entry('b', `file = [{ name = "f", sha256 = "${sha256Of('')}" }]`), 'does not have the file "f"'],
  [entry('b', 'env = "NPM_TOKEN=***"'), 'no credential'],
  [entry('b').replace('//', '//***@'), 'no credential'],
  [entry('b', 'arch = "any"'), 'can\'t be "any"'],
  [entry('b') + entry('b.git'), 'also at farm.toml, line 9'],
])('what only the server can refuse names its line, and nothing changes: %s', async (bad, said) => {
  const farm = farmOf(await localServer());
  await farm.addTarget({ url: 'https://git.test/old' });
  const before = await farm.targets();
  await expect(farm.apply(entry('a') + bad, { prune: true })).rejects.toThrow(
    new RegExp(`^farm.toml, line 5: .*${said}`),
  );
  expect(await farm.targets()).toEqual(before);
});

test('an export has no credential, and applying it keeps them', async () => {
  const farm = farmOf(await localServer());
  const env = 'NPM_TOKEN=s3cret\nPROXY=http://me:s3cret@proxy.test\nSTARS=***';
  await farm.addTarget({ url: 'https://me:s3"cret@git.test/a', env });
  await farm.addTarget({ kind: 'url', url: 'https://git.test/b/PKGBUILD?token=s3cret' });
  const text = await farm.export();
  expect(text).not.toContain('cret');
  expect(await farm.apply(text.replace('"STARS', '"NEW=***", "STARS'))).toEqual([
    'changed 1 a env',
    'unchanged 2 b',
  ]);
  expect((await farm.targets())[0]).toMatchObject({
    url: 'https://me:s3"cret@git.test/a',
    env: `NEW=***\n${env}`,
  });
});

test('an export with its files makes the same farm on another server', async () => {
  const [first, second] = [farmOf(await localServer()), farmOf(await localServer())];
  const patch = await storeFiles(first, { z: '@@ -1 +1 @@\n', a: '@@ -2 +2 @@\n' });
  await first.addTarget({
    patch,
    file: await storeFiles(first, { a: 'other' }),
    no_check: 1,
    arch: 'aarch64,i686',
  });
  const folder = scratchFolder('export');
  const targets = await first.targets();
  const text = writeFarmFile(targets, await saveFilesOf(first.client, targets, join(folder, 'files')));
  writeFiles(folder, { 'farm.toml': text.replaceAll(`${folder}/`, '') });
  await applyTargets(second.client, await readFarmFile(join(folder, 'farm.toml')), {});
  expect(await second.export()).toBe(await first.export());
  expect(await second.api('GET', `/api/v1/target-files/${sha256Of('other')}`)).toEqual({ size: 5 });
});

test("a repo's admin neither prunes nor adds to another repo", async () => {
  const server = await localServer();
  await server.addTarget({ repo: 'theirs' });
  const ours = farmOf(await withToken(server, 'admin', 'main'));
  expect(await ours.apply(entry('a'), { prune: true })).toEqual(['added 2 a']);
  await expect(ours.apply(entry('a', '', 'theirs'))).rejects.toThrow('only for the repo main');
  expect(await farmOf(server).targets()).toHaveLength(2);
});

test.each([
  ['', 'farm.toml is empty'],
  ['format = 2', 'line 1: This version reads format 1'],
  [`# a farm\n[[tagret]]\nurl = "x"`, 'line 2: "tagret" is not in a target'],
  [entry('a') + entry('b', 'pattch = "x"'), 'line 8: A target has no key "pattch". Did you mean patch?'],
  [entry('a', 'env = """\n[[target]]\n"""') + entry('b', 'schedule = "99"'), 'line 10: '],
  [entry('a', 'branch = 1.10'), 'line 4: branch must be text in quotes'],
  [entry('a', '[target.env]\nA = 1.10'), 'line 4: Each item of env'],
  [entry('a', 'patch = "lost.patch"'), 'line 4: Cannot read /nonexistent/lost.patch'],
  [entry('a', 'no_check = true\nno-check = false'), 'line 5: no_check is given twice'],
  [entry('a', 'timeout = 2h'), 'line 4 (timeout) is not valid TOML'],
  [`${entry('a')}[[target]]\nrepo = "main"`, 'line 5: This target has no url'],
  [
    'target = [\n{ url = "https://a.test/a", repo = "a" },\n{ url = "/b", repo = "a" },\n]',
    'line 3: The URL',
  ],
])('a mistake is named with its line: %j', async (text, said) => {
  await expect(parse(text)).rejects.toThrow(said);
});

test('a file is read as people save and type it', async () => {
  const folder = scratchFolder('saved');
  const text = entry('a', 'No-Check\u00a0= "yes"\nArch = "x86_64, aarch64"\ncpus = 0.5\nbranch = ""');
  writeFiles(folder, { 'farm.toml': Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le') });
  expect((await readFarmFile(join(folder, 'farm.toml'))).targets).toMatchObject([
    { fields: { no_check: 'true', cpus: '0.5', branch: '' }, arch: ['x86_64', 'aarch64'] },
  ]);
});

test('any value of a variable is read back as it was written', async () => {
  const value = fc
    .string({ unit: 'grapheme' })
    .filter((text) => printable(text) === text && !text.includes('\ufffd'));
  await fc.assert(
    fc.asyncProperty(fc.oneof(value, fc.string()), async (text) => {
      const given = { url: 'https://git.test/a', repo: 'main', env: `A=${text}` };
      const written = writeFarmFile([{ ...readTargetFields((name) => given[name]), arch: [] }]);
      expect((await parse(written)).targets[0].fields).toEqual({ ...given, review: 'off' });
    }),
  );
});

test('any value under any key is read, or refused with its line', async () => {
  const key = fc.constantFrom(
    'arch',
    'env',
    'file',
    'paused',
    'no_check',
    'cpus',
    'kind',
    'path',
    'schedule',
  );
  await fc.assert(
    fc.asyncProperty(key, fc.json({ maxDepth: 2 }), async (name, json) => {
      const error = await parse(entry('a', `${name} = ${json.replaceAll('":', '"=')}`)).then(
        () => undefined,
        (thrown) => thrown,
      );
      expect(
        error === undefined || (error instanceof UsageError && /line \d/.test(error.message)),
        `${error}`,
      ).toBe(true);
    }),
  );
});
