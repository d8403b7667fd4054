import assert from 'node:assert/strict';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generateSigningKey } from '../../../daemon/server/repository/signing-key.js';
import { pkginfo } from '../../support/packages.js';
import { must, scratchFolder } from '../../support/process.js';
import { startTestServer } from '../../support/server.js';
import { report } from '../report.js';

const cwd = scratchFolder('memory');
const shell = (script, ...args) => must('bash', ['-eo', 'pipefail', '-c', script, 'bash', ...args], { cwd });

try {
  writeFileSync(join(cwd, '.PKGINFO'), pkginfo({ pkgname: 'huge', pkgver: '1-1', arch: 'x86_64' }));
  // The decoder holds one window in memory. Arch's `--ultra -20` makes that 32 MiB, as this does.
  await shell(
    'head -c 2G /dev/urandom >data; bsdtar -cf - .PKGINFO data | zstd -1 --long=25 -qo huge; rm data',
  );
  assert.ok(statSync(join(cwd, 'huge')).size > 2 * 1024 ** 3);

  const { privateKey } = await generateSigningKey({ name: 'Benchmark' }, undefined);
  for (const signing_key of [undefined, privateKey]) {
    const server = await startTestServer({ signing_key });
    try {
      await shell(
        'curl -fsS -XPOST -T huge -H "X-Api-Key: $2" "$1/main/publish"',
        server.address,
        server.apiKey,
      );
      await shell('curl -fsS "$1/main/x86_64/huge-1-1-x86_64.pkg.tar.zst" | cmp - huge', server.address);
      const [, peak] = /VmHWM:\s+(\d+) kB/.exec(
        readFileSync(`/proc/${server.process.child.pid}/status`, 'utf8'),
      );
      const work = `Peak memory, taking${signing_key ? ', signing' : ''} and serving a 2 GiB package`;
      report(work, { value: (Number(peak) * 1024) / 1e6, unit: ' MB', atMost: 200 });
    } finally {
      await server.stop();
      rmSync(server.dataDir, { recursive: true });
    }
  }
} finally {
  rmSync(cwd, { recursive: true });
}
