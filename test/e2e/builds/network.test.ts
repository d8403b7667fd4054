import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { must } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { startTestHost } from '../../support/test-host.js';

/** A function of a PKGBUILD that requests its own name from each URL, and goes on whatever happens. */
const asking = (name, urls, rest = '') =>
  `${name}() { for url in ${urls.join(' ')}; do curl -sm 5 "$url/$pkgname/${name}" >/dev/null || :; done; ${rest} }\n`;

/** Runs the commands and the rules of the manual, with the rig's mirror as the one that they let through. */
async function followTheManual() {
  const manual = readFileSync(new URL('../../../docs/security.md', import.meta.url), 'utf8');
  const block = (language) => new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``).exec(manual)[1];
  await must('sh', ['-ec', block('sh')]);
  const input = block('nft').replace('# ip daddr 192.168.1.10', `ip daddr ${process.env.RIG_GATEWAY}`);
  await must('nft', ['--file', '-'], { input });
  onTestFinished(async () => {
    await must('nft', ['delete', 'table', 'inet', 'vieter']);
    await docker('network', 'rm', 'vieter-builds');
  });
}

test("the manual's network reaches a public host only, and an offline build reaches none after prepare()", async () => {
  await followTheManual();
  const [local, remote] = [await startTestHost('192.168.77'), await startTestHost('203.0.113')];
  const farm = await startFarm({ max_concurrent_builds: 2 });
  // The Git host listens on the engine's own machine.
  const machine = [];
  farm.git.intercept = ({ url }, response) => url.startsWith('/own/') && machine.push(url) && response.end();
  const urls = [local.url, remote.url, farm.git.url('own')];

  await farm.add('open', recipe('open', asking('build', urls)));
  expect((await farm.once()).outcomes).toEqual({ open: 'published 1.0-1' });

  const functions = ['prepare', 'build', 'check'].map((name) => asking(name, urls)).join('');
  await farm.add('fenced', recipe('fenced', functions));
  const offline = { offline_build: true };
  await farm.add('offline', recipe('offline', functions + asking('pkgver', urls, 'echo 2;')), offline);
  await farm.add('needy', recipe('needy', `build() { curl -m 5 ${remote.url}/needy; }`), offline);
  const { outcomes, messages } = await farm.once({ build_network: 'vieter-builds' });
  expect(outcomes).toEqual({
    open: 'unchanged 1.0-1',
    fenced: 'published 1.0-1',
    offline: 'published 2-1',
    needy: 'failed 1.0-1',
  });
  expect(messages.needy).toContain('It had no network, because of --offline-build');
  expect([local.requests(), machine]).toEqual([['/open/build'], ['/own/open/build']]);
  expect(remote.requests().sort()).toEqual([
    '/fenced/build',
    '/fenced/check',
    '/fenced/prepare',
    '/offline/prepare',
    '/open/build',
  ]);
});

test('an offline build fails before build() on a network that cannot be taken away', async () => {
  const farm = await startFarm({ build_network: 'host' });
  const id = await farm.add('app', recipe('app', 'build() { echo COMPILING; }'));
  expect(await farm.cli('targets', 'edit', 'app', '--offline-build')).toMatchObject({ code: 0 });
  expect((await farm.once()).messages.app).toContain('Set build_network to a bridge network');
  expect((await farm.logs(id))[0].text).not.toContain('COMPILING');
});
