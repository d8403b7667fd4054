import { expect, test } from 'vitest';
import { runGit } from '../../../daemon/git/git.js';
import { writeFiles } from '../../support/git-host.js';
import { temporaryFolder } from '../../support/temporary.js';

test("output that is read only after git's exit, as on a busy machine, is not lost", async () => {
  const folder = temporaryFolder();
  writeFiles(folder, { '.gitconfig': '[alias]\nlate = "!echo early; (sleep 0.5; echo late) &"\n' });
  const call = { args: ['late'], folder, env: { PATH: process.env.PATH, HOME: folder }, silence: 30_000 };
  expect(await runGit({ ...call, signal: new AbortController().signal, subject: 'test' })).toBe(
    'early\nlate\n',
  );
});
