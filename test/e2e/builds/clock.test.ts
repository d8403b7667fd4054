import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { scratchFolder, until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

const YEAR_MS = 366 * 24 * 3_600_000;
const NEW_YEAR = '0 0 1 1';

/** Gives the farm's daemons a wall clock of their own. Returns the function that sets it, in years from now. */
function takeOverClock(farm) {
  const folder = scratchFolder('clock');
  const [shift, preload] = [join(folder, 'shift'), join(folder, 'preload.mjs')];
  writeFileSync(
    preload,
    `import { readFileSync } from 'node:fs';
const { now } = Date;
Date.now = () => now() + Number(readFileSync(new URL('shift', import.meta.url), 'utf8'));`,
  );
  farm.env = { NODE_OPTIONS: `--import=${pathToFileURL(preload)}` };
  const setClock = (years) => {
    writeFileSync(`${shift}.new`, String(years * YEAR_MS));
    renameSync(`${shift}.new`, shift);
  };
  setClock(0);
  return setClock;
}

test('a time missed while the daemon was down is made up once', async () => {
  const farm = await startFarm();
  const setClock = takeOverClock(farm);
  const id = await farm.add('a', recipe('a', 'build() { false; }'), { schedule: NEW_YEAR });
  const first = farm.cron();
  await first.waitFor(/has 1 target/);
  await first.stop();

  setClock(3);
  const later = farm.cron();
  await later.waitFor(/failed 1\.0-1/);
  await later.stop();
  const again = farm.cron({ log_level: 'DEBUG' });
  await again.waitFor(/next due at \d{4}-01-01 00:00:00/);
  expect(await farm.logs(id)).toHaveLength(1);
});

test('under a running daemon, a jump forward makes one build, and a jump back makes none', async () => {
  /** Resolves once the daemon plans for the first New Year by the new clock. */
  async function jump(from, to) {
    const farm = await startFarm();
    const setClock = takeOverClock(farm);
    setClock(from);
    const id = await farm.add('a', recipe('a', 'build() { false; }'), { schedule: NEW_YEAR });
    const daemon = farm.cron({ log_level: 'DEBUG' });
    // The list of targets is announced before the scheduler first reads the clock.
    await daemon.waitFor(/next due at/);

    setClock(to);
    const [warning] = await daemon.waitFor(/The clock jumped \w+/);
    await until(async () => {
      const [{ phase, next_run }] = (await farm.server.api('GET', '/api/v1/status')).targets;
      const ahead = next_run * 1000 - (Date.now() + to * YEAR_MS);
      return phase === 'idle' && ahead > 0 && ahead <= YEAR_MS;
    });
    expect(await daemon.stop()).toBe(0);
    return [warning, (await farm.logs(id)).map(({ outcome }) => outcome)];
  }
  // Side by side, since a daemon looks at the clock only once a minute.
  expect(await Promise.all([jump(0, 3), jump(3, 0)])).toEqual([
    ['The clock jumped forward', ['failed']],
    ['The clock jumped back', []],
  ]);
});
