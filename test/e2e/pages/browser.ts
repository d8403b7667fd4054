import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { must } from '../../support/process.js';

let launching;
afterAll(async () => (await launching)?.close());

/** A page in real Chromium. The test fails on a script error, a breach of the policy, or a request to another host. */
export async function openPage(address, options = {}) {
  launching ??= must('sh', ['-c', 'command -v chromium']).then((path) =>
    chromium.launch({ executablePath: path.trim() }),
  );
  const context = await (await launching).newContext({ viewport: { width: 1100, height: 720 }, ...options });
  const page = await context.newPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy/.test(message.text()) && problems.push(message.text()),
  );
  page.on('request', (request) => request.url().startsWith(address) || problems.push(request.url()));
  onTestFinished(async () => {
    await context.close();
    expect(problems).toEqual([]);
  });
  return page;
}

export async function signInAt(page, url, key) {
  await page.goto(url);
  await page.getByLabel('API key').fill(key);
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
}

/** What axe finds against WCAG 2.2 AA and its own best practices, as a line for each element. */
export async function accessibilityProblems(page) {
  await page.evaluate(axe.source);
  const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa', 'best-practice'];
  const { violations, passes } = await page.evaluate((runOnly) => globalThis.axe.run({ runOnly }), tags);
  expect(passes.length).toBeGreaterThan(10);
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 120)}`));
}
