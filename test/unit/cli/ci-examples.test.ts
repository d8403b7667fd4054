import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/git-host.js';
import { must, scratchFolder } from '../../support/process.js';

const page = readFileSync(new URL('../../../docs/recipes.md', import.meta.url), 'utf8');
const [github, woodpecker] = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);

test('the GitHub example uploads no file whose name has the colon of an epoch', async () => {
  const RUNNER_TEMP = scratchFolder('runner');
  const name = 'packages/a-1:1-1-any.pkg.tar.zst';
  writeFiles(RUNNER_TEMP, { [name]: '' });
  for (const [, command] of github.split('--out')[1].matchAll(/- run: (.*)/g))
    await must('bash', ['-ec', command], { env: { PATH: process.env.PATH, RUNNER_TEMP } });
  const uploaded = join(RUNNER_TEMP, /path: .* runner\.temp }}(.*)/.exec(github)[1]);
  expect(statSync(uploaded).isFile()).toBe(true);
  expect(await must('tar', ['-tf', uploaded])).toContain(name);
});

test('the Woodpecker example runs for pull requests, and so asks for no secret', () => {
  expect(woodpecker).toContain('pull_request');
  expect(woodpecker).not.toContain('from_secret');
});
