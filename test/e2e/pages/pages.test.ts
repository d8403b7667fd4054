import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../../support/http.js';
import { serverProcess } from '../../support/local-server.js';
import { memoryOf } from '../../support/machine.js';
import { publishNew } from '../../support/packages.js';
import { beat, doing, sendLog, sendOutput, signIn } from '../../support/reports.js';
import { openPage, signInAt } from './browser.js';

const MARKUP = '"><img src=x onerror=alert(1)><script>alert(2)</script>';
const addTarget = (server, fields = {}) =>
  server.api('POST', '/api/v1/targets', { url: 'https://git.test/hello', repo: 'main', ...fields });

/** The server under `/farm/` of another address. */
async function behindProxy(server) {
  const proxy = await startProxy(server.address);
  onTestFinished(proxy.close);
  proxy.intercept = (incoming, response) => {
    if (!incoming.url.startsWith('/farm/')) return response.writeHead(404).end();
    incoming.url = incoming.url.slice('/farm'.length);
    return false;
  };
  return `${proxy.address}/farm`;
}

test('a visitor searches packages and copies the lines for pacman, under a sub-path', async () => {
  const server = await serverProcess();
  await publishNew(server, 'hello', '1:2+3-1', { fields: { pkgdesc: `Greets ${MARKUP}` } });
  await publishNew(server, 'other');
  const address = await behindProxy(server);
  const page = await openPage(address, { permissions: ['clipboard-read', 'clipboard-write'] });
  expect((await page.goto(`${address}/`)).headers()['content-security-policy']).toMatch(
    /^default-src 'none'(?!.*unsafe)/,
  );
  await page.getByRole('link', { name: 'main' }).click();
  await page.getByRole('button', { name: 'Copy' }).click();
  await page.getByText('Copied').waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(
    `[main]\nServer = ${address}/$repo/$arch\nSigLevel = Optional\n`,
  );

  await page.getByRole('searchbox').fill(MARKUP);
  await page.keyboard.press('Enter');
  await page.waitForURL(/q=/);
  expect(await page.locator('.lead').allTextContents()).toEqual([`helloGreets ${MARKUP}`]);
  await page.getByRole('link', { name: 'hello' }).click();
  await page.getByText(`Greets ${MARKUP}`).waitFor();
  const file = await page.getByRole('link', { name: '1:2+3-1' }).evaluate((link) => link.href);
  expect((await fetch(file)).status).toBe(200);
});

test('an operator signs in, starts a build, watches it across a restart of the server, and cancels it', async () => {
  let server = await serverProcess();
  await addTarget(server, { url: 'https://me:hunter2@git.test/hello' });
  const address = await behindProxy(server);
  const page = await openPage(address);
  await signInAt(page, `${address}/-/targets/1`, server.apiKey);
  expect(await page.evaluate(() => document.cookie)).toBe('');
  expect(await page.locator('dd').first().textContent()).toBe('https://***@git.test/hello');

  await page.getByRole('button', { name: 'Build' }).click();
  await page.getByText('waiting for a daemon').waitFor();
  const [job] = await server.api('GET', '/api/v1/jobs/queue');
  await server.api('DELETE', `/api/v1/jobs/queue/${job.id}`);
  await beat(server, [doing(1, 'running', { worker: MARKUP })]);
  const first = `\u001b[32mgreen\u001b[0m ${MARKUP}\n`;
  await sendOutput(server, 'b', 0, first);
  await page.getByText(`building on ${MARKUP}`).waitFor();
  expect(
    await page.getByText('green', { exact: true }).evaluate((span) => getComputedStyle(span).color),
  ).toBe('rgb(107, 214, 143)');

  server = await server.restart();
  await sendOutput(server, 'b', first.length, 'more\n');
  await page.locator('pre', { hasText: 'more' }).waitFor();
  expect(await page.locator('pre').textContent()).toBe(`green ${MARKUP}\nmore\n`);

  const { cursor } = await server.api('GET', '/api/v1/jobs/changes');
  await page.getByRole('button', { name: 'Cancel' }).click();
  expect((await server.api('GET', '/api/v1/jobs/changes', { cursor, wait: 20 })).cancels).toEqual([
    { target_id: 1, arch: 'x86_64' },
  ]);
  await page.getByRole('link', { name: 'running' }).click();
  await page.locator('pre', { hasText: 'more' }).waitFor();
  await sendLog(server, 'cancelled', { build: 'b', text: `${first}more\nthe end\n` });
  await page.waitForURL(`${address}/-/logs/1#end`);
  expect(await page.locator('pre').textContent()).toBe(`green ${MARKUP}\nmore\nthe end\n`);

  await page.getByRole('link', { name: 'Overview' }).click();
  await page.getByRole('heading', { name: 'Building' }).waitFor();
  await sendLog(server, 'failed');
  await beat(server);
  await page.getByRole('heading', { name: 'Needs you' }).waitFor();
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByText('Pick a repository').waitFor();
});

test('a 100 MB log renders in constant memory', async () => {
  const server = await serverProcess();
  await addTarget(server);
  const block = Buffer.from(`\u001b[32m<ok>\u001b[0m ${randomBytes(493).toString('hex')}\n`.repeat(1000));
  await sendLog(server, 'published', { text: Readable.from(Array(100).fill(block)) });
  const cookie = await signIn(server);
  await server.get('/-/logs/1', { cookie });
  const before = memoryOf(server.process.child.pid, 'VmHWM');

  let size = 0;
  for await (const chunk of (await request(`${server.address}/-/logs/1?whole`, { headers: { cookie } })).body)
    size += chunk.length;
  const growth = memoryOf(server.process.child.pid, 'VmHWM') - before;
  console.info(`${size} bytes of HTML raised the server's peak memory by ${growth} MB, from ${before} MB`);
  expect(size).toBeGreaterThan(100e6);
  expect(growth).toBeLessThan(50);
});
