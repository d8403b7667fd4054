import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { formatFor } from '../../../daemon/server/alerts/formats.js';
import { serverKeys } from '../../../shared/config/keys/server.js';
import { loadConfig } from '../../../shared/config/load.js';
import { serve } from '../../support/http.js';
import { localServer } from '../../support/local-server.js';
import { until } from '../../support/process.js';
import { beat, doing, nowOn, sendLog } from '../../support/reports.js';

async function alerting(settings = {}) {
  const hook = { status: 200, taken: [] };
  const { address, close } = await serve(async (request, response) => {
    const body = await text(request);
    if (hook.status === 200)
      hook.taken.push({ body, url: new URL(request.url, address), headers: request.headers });
    response.writeHead(hook.status).end();
  });
  onTestFinished(close);
  hook.got = (count) => until(() => hook.taken.length >= count && hook.taken, undefined, 50_000);
  const server = await localServer({
    notify_url: `${address.replace('//', '//me:pw@')}/secret-topic`,
    ...settings,
  });
  await server.addTarget({ url: 'https://me:hunter2@git.test/héllo.git' });
  return { hook, server };
}

const untilLogged = (server, words) =>
  until(
    () => server.logged.join().includes(words),
    () => words,
    50_000,
  );

test("an alert goes out when a target starts to fail, with the log's end, and when it recovers", async () => {
  const { hook, server } = await alerting();
  const log = `${'noise\n'.repeat(5000)}\u001b[31mfatal:\u001b[0m https://me:hunter2@git.test/x\n`;
  for (const outcome of ['published', 'cancelled']) await sendLog(server, outcome);
  for (let upload = 0; upload < 2; upload++) await sendLog(server, 'failed', { text: log, build: 'b' });
  for (const outcome of ['timed-out', 'cancelled', 'failed', 'skipped', 'published', 'out-of-memory'])
    await sendLog(server, outcome);

  const taken = await hook.got(3);
  expect(taken.map(({ body }) => JSON.parse(body))).toMatchObject([
    {
      event: 'failing',
      target: { id: 1, name: 'héllo', url: 'https://***@git.test/héllo.git' },
      log_id: 3,
      diagnosis: { lines: ['fatal: https://***@git.test/x'] },
      log_end: `${'noise\n'.repeat(29)}fatal: https://***@git.test/x`,
    },
    { event: 'recovered', outcome: 'skipped', failures: 3, log_end: '' },
    { event: 'failing', outcome: 'out-of-memory' },
  ]);
  expect(taken[0].headers.authorization).toBe(`Basic ${btoa('me:pw')}`);
});

test('a target that the daemon finds up to date recovers with no log', async () => {
  const { hook, server } = await alerting();
  await sendLog(server, 'failed', { ago: 600 });
  await beat(server, [doing(1, 'idle', { last_success: nowOn(server) - 100 })]);
  expect((await hook.got(2)).map(({ body }) => JSON.parse(body).event)).toEqual(['failing', 'recovered']);
  expect((await server.api('GET', '/api/v1/status')).targets[0].failures).toBe(0);
});

test('alerts wait out an outage and a restart, a refused one is dropped, and the URL is never logged', async () => {
  const { hook, server } = await alerting();
  hook.status = 404;
  await sendLog(server, 'failed');
  await untilLogged(server, 'is dropped. notify_url answered 404');
  hook.status = 503;
  await sendLog(server, 'published');
  await sendLog(server, 'blocked');
  await untilLogged(server, 'waits. notify_url answered 503');
  hook.status = 200;
  await server.restart();
  expect((await hook.got(2)).map(({ body }) => JSON.parse(body).outcome)).toEqual(['published', 'blocked']);
  expect(server.logged.join()).not.toContain('secret-topic');
  expect(() => loadConfig(serverKeys, '/dev/null', { VIETER_NOTIFY_URL: 'secret-topic' })).toThrow(
    /^notify_url in \S+ must be a URL/,
  );
});

async function failureAs(notify_format) {
  const { hook, server } = await alerting({ notify_format });
  await sendLog(server, 'failed', { text: `${'ü'.repeat(3000)}\n\`\`\` <!channel> @everyone & the end\n` });
  return (await hook.got(1))[0];
}
const TITLE = 'héllo (main, x86_64) is failing';

test('ntfy gets plain text within its limit, and the title as a parameter', async () => {
  const { url, body } = await failureAs('ntfy');
  expect([url.pathname, url.searchParams.get('title')]).toEqual(['/secret-topic', TITLE]);
  expect(body).toMatch(
    /^Target 1: failed.*\n\nThe build failed\.\n\| ü+…\n\| ``` <!channel> @everyone & the end$/,
  );
  expect(Buffer.byteLength(body)).toBeLessThan(4096);
});

test("in Slack and Discord, a log's text mentions nobody and stays in its block", async () => {
  const slack = JSON.parse((await failureAs('slack')).body);
  expect(slack.text).toContain(TITLE);
  expect(slack.text).toMatch(
    /\n```\nThe build failed\.\n\| ü+…\n\| ''' &lt;!channel&gt; @everyone &amp; the end\n```$/,
  );
  const discord = JSON.parse((await failureAs('discord')).body);
  expect(discord).toEqual({
    content: expect.stringMatching(/is failing.*''' <!channel>.*\n```$/s),
    allowed_mentions: { parse: [] },
  });
  expect(discord.content.length).toBeLessThanOrEqual(2000);
});

test("a service's own host gets its format", () => {
  const hosts = ['ntfy.sh', 'hooks.slack.com', 'discord.com', 'notdiscord.com'];
  expect(hosts.map((host) => formatFor(`https://${host}/x`))).toEqual(['ntfy', 'slack', 'discord', 'json']);
});
