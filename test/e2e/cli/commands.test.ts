import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { commandLine } from '../../support/command-line.js';
import { serverProcess } from '../../support/local-server.js';
import { startOldVieter } from '../../support/old-vieter.js';
import { makePackage, saved } from '../../support/packages.js';
import { runVieter } from '../../support/process.js';
import { beat, doing, nowOn, sendLog } from '../../support/reports.js';

test('targets are added, shown, edited, paused and removed, in each form of output', async () => {
  const server = await serverProcess();
  const { vieter, out } = commandLine(server);
  const url = 'https://me:hunter2@git.test/a.git?x=1&y=2';
  expect(await out(`-r targets add ${url} main --arch x86_64,aarch64 --path p --schedule`, '0 */6')).toBe(
    '1\n',
  );
  expect(await out('repos add https://git.test/b dev other --json')).toBe('{"id":2}\n');
  expect(await out('targets list -r --repo main')).toBe('1\tgit\thttps://***@git.test/a.git?x=1&y=2\tmain\n');
  expect(JSON.parse(await out('repos list --json -o 1'))).toMatchObject([
    { id: 2, branch: 'dev', repo: 'other' },
  ]);

  await out('targets edit 1 --branch next --path', '');
  await out('targets pause 1');
  expect(await out('targets info 1')).toMatch(
    /\*\*\*@.*branch +next\npath\nrepo +main\nschedule +0 \*\/6\narch +x86_64,aarch64\npaused +yes\n$/s,
  );
  await out('targets resume 1');
  expect(await server.api('GET', '/api/v1/targets/1')).toMatchObject({ url, paused: false });

  expect(await out('targets build 1 --remote --force')).toBe(
    'Asked for a build of target 1 for x86_64, aarch64.\n',
  );
  await out('targets cancel 1 --arch x86_64');
  expect(await server.api('GET', '/api/v1/jobs/queue')).toMatchObject([{ arch: 'aarch64', force: true }]);

  expect([await out('repos remove 2'), await out('targets remove 1 -r')]).toEqual([
    'Removed target 2.\n',
    '',
  ]);
  expect(await server.api('GET', '/api/v1/targets')).toEqual([]);
  expect(await vieter('targets', 'info', '1')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('There is no target 1'),
  });
});

test('logs are filtered by local days and exit codes, and are safe to print', async () => {
  const server = await serverProcess();
  const { vieter, out, inShell, onTerminal } = commandLine(server);
  await out('targets add https://git.test/a main');
  const midnight = Date.parse('2025-03-02T00:00:00+09:00') / 1000;
  const text = '\u001b[31mred\u001b[0m\u001b[2J\n';
  for (const [start, exitCode] of [
    [-1, 0],
    [0, 4],
    [86_399, 0],
    [86_400, 137],
  ])
    await sendLog(server, '', {
      startTime: midnight + start,
      endTime: midnight + start + 75,
      exitCode,
      text,
    });
  await sendLog(server, 'published', { took: 0, text: 'line\n'.repeat(1e6) });

  const ids = async (flags) => JSON.parse(await out(`logs list --json ${flags}`)).map(({ id }) => id);
  expect(await out('logs list -r -d 2025-03-02')).toBe(
    '2\t1\t2025-03-02 00:00:00\t4\n3\t1\t2025-03-02 23:59:59\t0\n',
  );
  expect(await ids('--failed --newest')).toEqual([4, 2]);
  expect(await ids('--code 0 --code 137 --after 2025-03-02 --before 2025-04-01')).toEqual([3, 4]);
  expect(await ids('-t --target 1')).toEqual([5]);
  expect(await out('logs info 2')).toMatch(/duration +1m15s\nexit code +4\noutcome +failed/);

  expect([await out('logs content 1'), await out('logs content 1 -r')]).toEqual(['red\n', text]);
  expect((await onTerminal('logs content 1 -r')).stdout).toBe('\u001b[31mred\u001b[0m\r\n');
  expect(await inShell('set -o pipefail; "$NODE" "$MAIN" logs content 5 | head -1')).toMatchObject({
    code: 0,
    output: 'line\n',
  });
  await out('logs remove 5');
  expect(await vieter('logs', 'follow', '1')).toMatchObject({
    code: 1,
    stdout: 'red\n',
    stderr: expect.stringContaining('its last log, 4'),
  });
});

test('status says what is building, failing and next, in colour only on a terminal', async () => {
  const server = await serverProcess();
  const { out, onTerminal } = commandLine(server);
  expect(await out('status')).toContain('No daemon is up');
  for (const [name, arch] of [
    ['a', ''],
    ['b', 'aarch64'],
    ['c', ''],
  ])
    await server.api('POST', '/api/v1/targets', { url: `https://git.test/${name}`, repo: 'main', arch });
  const now = nowOn(server);
  await sendLog(server, 'timed-out', { target: 3, ago: 7200 });
  await beat(server, [
    doing(1, 'running', { since: now - 300, worker: 'w\u001b[2J' }),
    doing(2, 'queued', { arch: 'aarch64' }),
    doing(3, 'idle', { next_run: now + 10_800 }),
  ]);
  expect((await out('status')).replace(/\d+ s ago|[\d-]+ [\d:]{8}/g, 'TIME')).toBe(`Daemons:
  forge  cron  up  x86_64, 2 slots  seen TIME
Running:
  1  a  x86_64  on w\\u001b[2J  for 5 min
Queued:
  2  b  aarch64  waiting for a worker for aarch64
Failing:
  3  c  x86_64  timed-out 2 h ago  once  vieter logs content 1
      The build failed.
      | text
Next:
  3  c  x86_64  TIME  in 3 h
`);
  expect(await out('status -r')).toContain('failing\t3\tc\tx86_64\ttimed-out\t1\n');
  expect(JSON.parse(await out('status --json'))).toMatchObject({
    running: [{ target_id: 1 }],
    failing: [{ target_id: 3 }],
  });
  expect((await onTerminal('status')).stdout).toContain('\u001b[31mFailing:');
});

test('publish goes on past a bad file, and draws its bar only on a terminal', async () => {
  const server = await serverProcess();
  const { vieter, onTerminal } = commandLine(server);
  const [junk, small] = [saved('junk', 'junk'), saved(await makePackage('small'))];
  expect((await vieter('publish', 'main', small, '/no/such/file')).code).toBe(2);
  expect(await server.api('GET', '/api/v1/repos')).toEqual([]);
  expect(await vieter('publish', 'main', junk, small)).toMatchObject({
    code: 1,
    stdout: 'Published small 1.0-1 for x86_64 in main.\n',
    stderr: expect.stringMatching(/^error: \S+junk: [^\r]+\n$/),
  });
  const large = saved(
    await makePackage('large', '1-1', { entries: [{ name: 'noise', content: randomBytes(2e6) }] }),
  );
  expect((await onTerminal(`publish main ${large}`)).stdout).toMatch(
    /\[-{20}\] +\d%.*\[#{20}\] 100% of 1.9 MiB.*Published large/s,
  );
  expect(await server.listing('main')).toEqual(['large-1-1', 'small-1.0-1']);
});

test.each(['0.3', '0.6'])(
  "against Vieter %s's own server, what needs ours says so, and the rest works",
  async (version) => {
    const server = await serverProcess();
    const old = await startOldVieter(server, version);
    onTestFinished(old.close);
    const { vieter, out } = commandLine({ ...server, address: old.address });
    await out('targets add https://git.test/a main');
    await out('targets edit 1 --branch dev');
    await sendLog(server, 'failed');
    const [info, list, content] = await Promise.all(
      [
        'targets info 1 -r',
        'logs list -r --target 1',
        'logs content 1',
        `publish main ${saved(await makePackage('a'))}`,
      ].map((words) => out(words)),
    );
    expect([info, list, content]).toEqual([
      expect.stringContaining('branch\tdev\n'),
      expect.stringMatching(/^1\t1\t/),
      'text\n',
    ]);
    expect(await server.listing('main')).toEqual(['a-1.0-1']);

    const ours = [
      'status',
      'logs follow 1',
      'targets cancel 1',
      'targets pause 1',
      'targets build 1 --remote --follow',
    ];
    for (const result of await Promise.all(ours.map((words) => vieter(...words.split(' ')))))
      expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('needs a vieter-ts server') });
    const remote = await vieter('targets', 'build', '1', '--remote');
    expect(remote.output).toContain(
      version === '0.3' ? 'needs a server with a build queue' : 'Asked for a build',
    );
    await out('logs remove 1');
    await out('targets remove 1');
  },
);

test.each([
  ['logs info one', 'whole number'],
  ['targets pause', 'Either name the targets'],
  ['targets build hello --all', 'Either name the targets'],
  ['targets edit 1', 'something to change'],
  ['targets edit 1 --schedule 61', 'minute'],
  ['targets add file:///etc main', 'not allowed'],
  ['targets build 1 --follow', 'Add --remote'],
  ['logs list --day 2025-02-30', 'Not a valid time'],
  ['logs list --today --after 2025-01-01', 'cannot be used with'],
  ['repos remove main', 'Add --force'],
  ['new nothing x', 'Choose one of'],
  ['new package', 'Name the folder'],
  ['completion dos', 'bash, zsh, fish'],
])('vieter %s exits 2, before it needs a server', async (words, cause) => {
  expect(await runVieter(words.split(' '))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(cause),
  });
});

test('bash completes commands, flags and templates', async () => {
  const { inShell } = commandLine({});
  const { stdout } = await inShell(`vieter() { "$NODE" "$MAIN" "$@"; }
    source <(vieter completion bash)
    try() { COMP_WORDS=(vieter "$@"); COMP_CWORD=$#; _vieter; echo "\${COMPREPLY[*]}"; }
    try ta; try -f logs targets re; try targets build 3 --fo; try new pack; try publish main ''`);
  expect(stdout).toBe('targets\nremove resume\n--force --follow\npackage package-git\n\n');
});
