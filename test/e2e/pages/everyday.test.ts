import { expect, test } from 'vitest';
import { startAurHost } from '../../support/aur.js';
import { startFarm } from '../../support/farm.js';
import { until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { openPage, signInAt } from './browser.js';

const NEEDS_WORDS = 'depends=(words)';
const BROKEN_TESTS = `${NEEDS_WORDS}\ncheck() { echo 'FAIL: needs a display'; false; }`;

test('a browser with no script goes from an empty farm to an AUR package, a review, a fix and a rollback', async () => {
  const aur = await startAurHost();
  const pushGreeter = (body, version) =>
    aur.push('greeter', recipe('greeter', body, version), {
      Version: `${version}-1`,
      Description: 'Says hello',
      Depends: ['words'],
    });
  aur.push('words', recipe('words'));
  pushGreeter(NEEDS_WORDS, '1.0');
  const mirror_list = `${process.env.RIG_MIRROR}/$repo`;
  const farm = await startFarm(
    { aur_url: aur.address },
    { aur_url: aur.address, mirror_list, build_new_targets: true },
  );
  farm.atEnd(aur.close);
  const daemon = farm.cron();

  const page = await openPage(farm.server.address, { javaScriptEnabled: false });
  const follow = (name) => page.getByRole('link', { name, exact: true }).first().click();
  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  const text = () => page.locator('body').innerText();
  const reloadUntil = (words) =>
    until(
      async () => (await page.reload()) && words.test(await text()),
      () => `${words} on ${page.url()}. The daemon said:\n${daemon.output}`,
      300_000,
    );

  // The dependency is shown before anything is added.
  await signInAt(page, `${farm.server.address}/-/sign-in`, farm.server.apiKey);
  await follow('Add a package');
  await page.getByRole('searchbox').fill('hello');
  await press('Search');
  await follow('greeter');
  expect(await text()).toMatch(/words\s+new\s+needed by greeter/);
  await press('Add to farm');
  expect(await text()).toContain('Added words, greeter.');
  await reloadUntil(/published.*1\.0-1/s);
  const client = await farm.client();
  await client.pacman('-Sy', 'greeter');
  expect(await client.pacman('-Q', 'greeter', 'words')).toBe('greeter 1.0-1\nwords 1.0-1');

  // The new version has new code, so it waits for a person.
  pushGreeter(BROKEN_TESTS, '2.0');
  await reloadUntil(/Force/);
  await press('Build');
  await follow('Overview');
  await reloadUntil(/Needs you.*held/s);
  await follow('Review');
  expect(await text()).toContain("+check() { echo 'FAIL: needs a display'");
  await press('Approve and build');
  expect(await text()).toContain('The change to greeter is approved.');

  // It fails, and the reason leads to the setting that mends it.
  await follow('Overview');
  await reloadUntil(/A test failed in check\(\)\.\s+FAIL: needs a display/);
  await follow('Log');
  expect(await page.locator('mark:focus').innerText()).toBe('FAIL: needs a display\n');
  await follow('Setting: Skip check()');
  await page.getByLabel('Skip check()').check();
  await press('Save');
  await reloadUntil(/published.*2\.0-1.*Details/s);
  await client.pacman('-Syu');
  expect(await client.pacman('-Q', 'greeter')).toBe('greeter 2.0-1');

  await page.getByRole('definition').getByRole('link', { name: 'greeter' }).click();
  expect(await text()).toContain('It was approved by api_key.');
  await press('Roll back to 1.0-1');
  expect(await text()).toContain('2.0-1 is withdrawn');
  await client.pacman('-Syuu');
  expect(await client.run('cat', '/usr/share/greeter.txt')).toBe('1.0');
  await follow('Overview');
  expect(await text()).not.toContain('Needs you');
});
