import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BASE_IMAGE } from '../support/docker.js';
import { freshCheckout, PROJECT } from '../support/node-kit.js';
import { must, run } from '../support/process.js';
import { addPlainUser } from '../support/rootless.js';

test("with no apt and no root, `npm test` uses the user's own engine, and says what it left out", async () => {
  const { home, name, as } = await addPlainUser();
  const checkout = freshCheckout();
  onTestFinished(() => must('rm', ['-rf', checkout]), 120_000);
  // install.test.ts covers `npm ci`.
  await must('cp', ['-a', join(PROJECT, 'node_modules'), checkout]);
  await must('chown', ['-R', name, checkout]);
  for (const program of readdirSync('/usr/bin').filter((file) => !/^(apt|sudo)/.test(file)))
    symlinkSync(join('/usr/bin', program), join(home, program));
  const env = [`PATH=/usr/local/bin:${home}`, `VIETER_BASE_IMAGE=${BASE_IMAGE}`, 'NO_COLOR=1'];
  const asUser = (...words) => run(as[0], [...as.slice(1), ...env, ...words], { cwd: checkout });
  await asUser('docker', 'context', 'create', 'own', '--docker', `host=${process.env.DOCKER_HOST}`);
  await asUser('docker', 'context', 'use', 'own');

  expect(await asUser('npm', 'test')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('add this user to the group docker'),
  });

  await must('usermod', ['--append', '--groups', 'docker', name]);
  // One unit test and one of the main job stand for the rest, which the rig runs anyway.
  const tests = ['unit/cli/help', 'main-job', '--testNamePattern', 'has an example|a schedule tick'];
  const { code, output } = await asUser('npm', 'test', '--', '--reporter=verbose', ...tests);
  expect(code, output).toBe(0);
  expect(output).toMatch(/Checked \d+ files/);
  expect(output).toMatch(/✓ +\|unit\|/);
  expect(output).toMatch(/✓ .*builds a target, and pacman installs it/);
  expect(output).toContain(`the main job on ${BASE_IMAGE}. It left out the other`);
});
