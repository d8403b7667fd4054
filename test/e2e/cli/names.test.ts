import { expect, test } from 'vitest';
import { commandLine } from '../../support/command-line.js';
import { serverProcess } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';
import { sendLog } from '../../support/reports.js';

async function sampleFarm() {
  const server = await serverProcess();
  for (const name of ['hello', 'broken', 'fresh'])
    await server.api('POST', '/api/v1/targets', { url: `https://git.test/${name}.git`, repo: 'main' });
  await publishNew(server, 'hello-docs', '1-1', { query: { target: 1 } });
  await sendLog(server, 'published', { version: '1-1' });
  await sendLog(server, 'failed', { target: 2 });
  return { server, ...commandLine(server) };
}

test('tables for people have names, outcomes and versions, and a repeated target is warned of', async () => {
  const { out, vieter } = await sampleFarm();
  const [list, info, logs] = await Promise.all(
    ['targets list', 'targets info hello-docs', 'logs list --target main/broken'].map((words) => out(words)),
  );
  expect(list).toBe(`id  name    repo  outcome    version  url
1   hello   main  published  1-1      https://git.test/hello.git
2   broken  main  failed              https://git.test/broken.git
3   fresh   main  not built           https://git.test/fresh.git
`);
  expect(info).toMatch(/^id +1\nname +hello\noutcome +published\nversion +1-1\n/);
  expect(logs).toMatch(/version\n2 +broken \(2\) .* failed\n$/);
  expect(await vieter('-r', 'targets', 'add', 'git@git.test:Hello', 'main')).toMatchObject({
    code: 0,
    stdout: '4\n',
    stderr: expect.stringMatching(/^warning: hello \(target 1\) already builds this recipe for main/),
  });
});

test('build, pause and resume take several targets, and one wrong name stops all', async () => {
  const { server, out, vieter } = await sampleFarm();
  const queued = async () =>
    (await server.api('GET', '/api/v1/jobs/queue')).map(({ target_id }) => target_id);
  expect(await vieter('targets', 'build', 'hello', 'brokn', '--remote')).toMatchObject({
    code: 1,
    stderr: 'error: There is no target "brokn". Did you mean broken?\n',
  });
  expect(await queued()).toEqual([]);

  expect(await out('targets pause --failed')).toBe('Paused broken (target 2).\n');
  expect((await vieter('targets', 'build', '--failed', '--remote')).stderr).toContain('apart from 1 paused');
  await out('targets build --all --remote');
  expect(await queued()).toEqual([1, 3]);
  expect(await out('targets pause hello hello-docs 3 --json')).toBe(
    '{"id":1,"paused":true}\n{"id":3,"paused":true}\n',
  );
  await out('targets resume --all');
  expect(await out('targets build --failed --remote')).toBe(
    'Asked for a build of broken (target 2) for x86_64.\n',
  );
});

test("completion offers the server's names, except those that a shell would run", async () => {
  const { server, inShell } = await sampleFarm();
  await server.api('POST', '/api/v1/targets', { url: 'https://git.test/h$(id)', repo: 'main' });
  const { stdout } = await inShell(`vieter() { "$NODE" "$MAIN" "$@"; }
    source <(vieter completion bash)
    try() { COMP_WORDS=(vieter "$@"); COMP_CWORD=$#; _vieter; echo "\${COMPREPLY[*]}"; }
    try targets pause fresh h; try logs list --target main/b; try targets list --repo ''`);
  expect(stdout).toBe('hello hello-docs\nmain/broken\nmain\n');
});

test('status and targets why give the reason for a failure', async () => {
  const { server, out } = await sampleFarm();
  await sendLog(server, 'failed', {
    target: 2,
    text: '==> Starting check()...\nFAIL: \u001b]0;x\u0007sums\n',
  });
  const reason =
    /A test failed in check\(\)\.\n +\| FAIL: \]0;xsums\n.*\n +vieter targets edit 2 --no-check\n/;
  expect(await out('status')).toMatch(reason);
  expect(await out('targets why broken')).toMatch(reason);
  expect(await out('targets why fresh --raw')).toContain('x86_64\tBuilt from\tIt has not been built.\n');
});
