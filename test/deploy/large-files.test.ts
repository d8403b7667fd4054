import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../support/farm.js';
import { memoryOf } from '../support/machine.js';
import { pkginfo } from '../support/packages.js';
import { scratchFolder, until } from '../support/process.js';
import { recipe } from '../support/recipes.js';
import { expectSameAsRepoAdd, shell } from '../support/repo-add.js';

test('a 2 GiB package and a 200 MB log pass through the daemon in under 200 MB', {
  timeout: 900_000,
}, async () => {
  const farm = await startFarm({
    build_log_size: '1 GiB',
    makepkg_conf: ["PKGEXT='.pkg.tar'", 'OPTIONS+=(!strip)'],
  });
  const body =
    'build() { yes "a line of chatter" | head -c 200000000; }\npackage() { yes | head -c 2G >"$pkgdir/large"; }';
  const id = await farm.add('large', recipe('large', body));
  await farm.queue(id);
  const daemon = farm.cron();
  expect((await daemon.waitFor(/\[large #1\] (\S+) \S+ after/, 800_000))[1]).toBe('published');
  const [log] = await until(async () => {
    const logs = await farm.server.api('GET', '/api/v1/logs');
    return logs.length > 0 && logs;
  });
  const peak = memoryOf(daemon.child.pid);
  console.log(`The daemon's peak memory was ${peak.toFixed(0)} MB`);
  expect(peak).toBeLessThan(200);

  const sizeOf = async (path) => Number((await farm.server.call('HEAD', path)).headers['content-length']);
  expect(await sizeOf('/farm/x86_64/large-1.0-1-x86_64.pkg.tar')).toBeGreaterThan(2 ** 31);
  expect(await sizeOf(`/api/v1/logs/${log.id}/content`)).toBeGreaterThan(200_000_000);
  await farm.server.api('DELETE', '/farm');
});

test('desc and files equal those of repo-add for a file of 9 GiB, past what 32 bits and a plain tar header can hold', async () => {
  const cwd = scratchFolder('huge');
  const size = 9 * 1024 ** 3;
  writeFileSync(join(cwd, '.PKGINFO'), pkginfo({ pkgname: 'huge', pkgver: '1-1', arch: 'x86_64', size }));
  await shell(
    `truncate -s ${size} zeros; touch after; tar -cf - .PKGINFO zeros after | zstd -1 >huge-1-1-x86_64.pkg.tar.zst`,
    cwd,
  );
  await expectSameAsRepoAdd([join(cwd, 'huge-1-1-x86_64.pkg.tar.zst')]);
});
