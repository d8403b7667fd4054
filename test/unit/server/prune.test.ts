import { expect, test } from 'vitest';
import { localServer } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';
import { sendLog } from '../../support/reports.js';
import { withToken } from '../../support/tokens.js';

async function setUp() {
  const server = await localServer();
  /** With `fields` for its .PKGINFO, the target has published a package. */
  const add = async (name, needed_by, fields = undefined, repo = 'main') => {
    const target = await server.addTarget({ url: `https://git.test/${name}`, needed_by, repo });
    if (!fields) return target;
    await publishNew(server, name, '1-1', { repo, fields, query: { target } });
    await sendLog(server, 'published', { target });
    return target;
  };
  const prune = async (query = {}, client = server) =>
    (await client.api('POST', '/api/v1/targets/prune', query)).map(({ name }) => name);
  return { server, add, prune };
}

test('a dependency stays while a published package needs it, to run or to build, from any repo', async () => {
  const { server, add, prune } = await setUp();
  const app = await add('app', '', { depend: 'virtual>=1', makedepend: 'tool' }, 'other');
  await add('impl', 'app', { provides: 'virtual=1', checkdepend: 'deep' });
  await add('deep', 'impl', {});
  await add('tool', 'app', {});
  await add('hen', 'app', { depend: 'egg' });
  await add('egg', 'hen', { depend: 'hen' });
  expect(await prune({ dry_run: true })).toEqual(['hen', 'egg']);
  expect(await server.listing('main')).toHaveLength(5);
  expect(await prune()).toEqual(['hen', 'egg']);

  // Its package stays, and clients must still be able to install it.
  await server.api('DELETE', `/api/v1/targets/${app}`);
  expect(await prune()).toEqual(['tool']);
  expect(await server.listing('main')).toEqual(['deep-1-1', 'impl-1-1']);
});

test('a target that is not built yet, or is failing, keeps what was added for it', async () => {
  const { server, add, prune } = await setUp();
  await add('new', '');
  await add('for-new', 'new');
  const target = await add('old', '', {});
  await add('for-old', 'old');
  expect(await prune({ dry_run: true })).toEqual(['for-old']);
  await sendLog(server, 'failed', { target });
  expect(await prune()).toEqual([]);
});

test('a token for one repo prunes only there', async () => {
  const { server, add, prune } = await setUp();
  await add('ours', 'gone', undefined, 'ours');
  await add('theirs', 'gone', undefined, 'theirs');
  expect(await prune({}, await withToken(server, 'admin', 'ours'))).toEqual(['ours']);
  expect(await prune()).toEqual(['theirs']);
});
