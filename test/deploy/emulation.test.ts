import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { inDebianKit } from '../support/debian-kit.js';
import { startDistribution } from '../support/distribution.js';
import { docker, startClient } from '../support/docker.js';
import { startFarm } from '../support/farm.js';
import { must, scratchFolder } from '../support/process.js';

const ARM_IMAGE = 'localhost:5000/offline-arm:latest';
const SET_UP = fileURLToPath(new URL('configure-arm.sh', import.meta.url));

/** The start of a 64-bit little-endian ELF program for aarch64, and the bits of it that must match. */
const MAGIC = String.raw`\x7fELF\x02\x01\x01${String.raw`\x00`.repeat(9)}\x02\x00\xb7\x00`;
const MASK = String.raw`${String.raw`\xff`.repeat(7)}\x00${String.raw`\xff`.repeat(8)}\xfe\xff\xff\xff`;

/** The kernel's table is the whole machine's, so this touches only an entry of its own. */
async function mountBinfmt(farm) {
  const folder = scratchFolder('binfmt');
  const name = `vieter-test-${process.pid}`;
  await must('mount', ['-t', 'binfmt_misc', 'binfmt_misc', folder]);
  const unregister = () => existsSync(join(folder, name)) && writeFileSync(join(folder, name), '-1');
  farm.atEnd(async () => {
    unregister();
    await must('umount', [folder]);
  });
  // With the flag F the kernel opens the emulator now, so containers need no copy of it.
  const entry = `:${name}:M::${MAGIC}:${MASK}:${inDebianKit('qemu-aarch64-static')}:F`;
  return { register: () => writeFileSync(join(folder, 'register'), entry), unregister };
}

/** Leaves the image in the registry alone, so that the daemon has to pull it for its platform. */
async function pushArmImage() {
  const bare = await docker('import', '--platform', 'linux/arm64', inDebianKit('arm64.tar'));
  const container = await docker('create', '--platform', 'linux/arm64', bare, 'bash', '/configure-arm.sh');
  await docker('cp', SET_UP, `${container}:/`);
  await docker('start', '--attach', container);
  await docker('commit', container, ARM_IMAGE);
  await docker('push', ARM_IMAGE);
  await docker('rm', container);
  await docker('rmi', ARM_IMAGE);
}

const HELLO = {
  'hello.c': `#include <stdio.h>
int main(void) {
#ifdef __aarch64__
  puts("compiled for aarch64");
#else
  puts("compiled for another processor");
#endif
}
`,
  PKGBUILD: `pkgname=hello pkgver=1.0 pkgrel=1 arch=(x86_64 aarch64) source=(hello.c) sha256sums=(SKIP)
build() { cc -o hello hello.c; }
package() { install -D hello "$pkgdir/usr/bin/hello"; }
`,
};

test('a daemon waits for binfmt, then compiles a C package under emulation, and it runs on aarch64', async () => {
  const distribution = await startDistribution();
  const farm = await startFarm({
    arch: 'x86_64,aarch64',
    base_image_aarch64: ARM_IMAGE,
    mirror_list_aarch64: distribution.settings.mirror_list,
  });
  farm.atEnd(distribution.close);
  const binfmt = await mountBinfmt(farm);
  binfmt.register();
  await pushArmImage();
  binfmt.unregister();

  const id = await farm.add('hello', HELLO, { arch: 'x86_64,aarch64' });
  const daemon = farm.cron();
  await farm.cli('targets', 'build', 'hello', '--remote');
  await daemon.waitFor(/Builds for aarch64 wait/);
  await daemon.waitFor(/published 1\.0-1/);
  expect((await farm.cli('status')).stdout).toContain('waiting for an emulator for aarch64');
  expect(await farm.cli('doctor')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^fault +emulation .*exec format error.*qemu-user-static-binfmt/m),
  });

  binfmt.register();
  expect((await farm.cli('doctor')).stdout).toMatch(/^ok +emulation /m);
  await daemon.waitFor(/builder image for aarch64[\s\S]*(published|failed|Cannot make)/, 400_000);
  expect(daemon.output).not.toContain('Cannot make');
  const [, log] = await farm.untilLogs(id, 2);
  expect(log, log.text).toMatchObject({ arch: 'aarch64', outcome: 'published' });
  await daemon.stop();

  const pi = await startClient(farm.server.address, 'farm', ARM_IMAGE, ['--platform', 'linux/arm64']);
  farm.atEnd(pi.remove);
  await pi.run('sed', '-i', String.raw`/^\[core\]/,+1d`, '/etc/pacman.conf');
  await pi.pacman('-Sy', 'hello');
  expect([await pi.run('uname', '-m'), await pi.run('hello')]).toEqual(['aarch64', 'compiled for aarch64']);
});
