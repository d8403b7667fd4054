import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAurAndMirror } from '../../support/aur-and-mirror.js';
import { serverProcess } from '../../support/local-server.js';
import { accessibilityProblems, openPage, signInAt } from './browser.js';
import { fillSampleFarm, reportActivity } from './sample-farm.js';

const AUR = [
  {
    Name: 'map-viewer',
    Description: 'Shows offline maps',
    NumVotes: 214,
    Depends: ['glibc', 'libgeo', 'map-styles', 'libgone'],
  },
  {
    Name: 'map-viewer-git',
    Description: 'Shows offline maps, from the latest commit',
    Version: 'r310.4e1f-1',
    OutOfDate: 1,
  },
  { Name: 'map-styles', Description: 'Colours and symbols for maps', NumVotes: 1, Maintainer: null },
];

const LOOKS = { light: {}, dark: { colorScheme: 'dark' }, phone: { viewport: { width: 360, height: 700 } } };

// SCREENSHOTS names a folder in which to keep the pictures.
test('every page fits its window and is accessible, in light, in dark and on a phone', async () => {
  const { settings } = await startAurAndMirror(AUR);
  const [server, empty] = [await serverProcess(settings), await serverProcess(settings)];
  const failed = await fillSampleFarm(server);
  const folder = process.env.SCREENSHOTS;
  const pages = {
    overview: ['/', 'Needs you'],
    targets: ['/-/targets', 'cannot find lmdb.h'],
    target: ['/-/targets/3', 'Why it failed'],
    settings: ['/-/targets/3/settings#append', 'Time limit'],
    remove: ['/-/targets/2/remove', 'deleted for good'],
    log: [`/-/logs/${failed}`, '<lmdb.h>'],
    live: ['/-/targets/1/live', 'Starting build()'],
    add: ['/-/add?q=map', 'Shows offline maps'],
    'add-aur': ['/-/add/aur?name=map-viewer', 'needed by map-viewer'],
    reviews: ['/-/reviews', 'new maintainer'],
    review: ['/-/reviews/2', 'setup.sh'],
    staging: ['/-/staging', 'Would break'],
    repo: ['/-/repos/farm/x86_64', 'Geometry on a sphere'],
    package: ['/-/repos/farm/x86_64/route-planner', 'libgeo<6'],
    'sign-in': ['/-/sign-in', 'API key'],
  };
  const [backgrounds, problems] = [new Set(), []];
  for (const [look, options] of Object.entries(LOOKS)) {
    for (const [farm, list] of [
      [server, pages],
      [empty, { empty: ['/', 'nothing to build yet'] }],
    ]) {
      const page = await openPage(farm.address, options);
      await signInAt(page, `${farm.address}/-/sign-in`, farm.apiKey);
      for (const [name, [path, words]] of Object.entries(list)) {
        await reportActivity(server);
        await page.goto(farm.address + path);
        await page.getByText(words).first().waitFor();
        if (folder) await page.screenshot({ path: join(folder, `${name}-${look}.png`), fullPage: true });
        const overflow = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
        const found = [
          ...(await accessibilityProblems(page)),
          ...(overflow ? [`${overflow} px too wide`] : []),
        ];
        problems.push(...found.map((problem) => `${name}, ${look}: ${problem}`));
      }
      backgrounds.add(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
    }
  }
  expect(problems).toEqual([]);
  expect(backgrounds.size).toBe(2);
});
