import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { describeRedis } from '../../../daemon/queue/describe-redis.js';
import { makePrivateCa } from '../../support/certificates.js';
import { freePort } from '../../support/ports.js';
import { runVieter, scratchFolder } from '../../support/process.js';
import { queueFixture } from '../../support/redis-queue.js';

test('rediss:// sends SNI, trusts a private CA that is named, and refuses any other certificate', async (context) => {
  const rig = queueFixture(context);
  const ca = makePrivateCa();
  const folder = scratchFolder('tls');
  for (const [name, pem] of Object.entries(ca.host)) writeFileSync(join(folder, name), pem);
  const tlsPort = String(await freePort());
  const { host, password } = await rig.redis({
    extraArgs: [
      ...['--tls-port', tlsPort, '--tls-auth-clients', 'no'],
      ...['--tls-cert-file', join(folder, 'cert'), '--tls-key-file', join(folder, 'key')],
    ],
  });
  // Hosted services route by the name in the ClientHello, and drop a connection that has none.
  const byName = await rig.proxy((hello) => hello.includes('localhost') && { host, port: tlsPort });
  const url = `rediss://:${password}@localhost:${byName}`;

  vi.stubEnv('SSL_CERT_FILE', ca.file);
  context.onTestFinished(() => void vi.unstubAllEnvs());
  rig.worker(url);
  expect(await rig.daemon(url, Number.POSITIVE_INFINITY).run()).toBe('built 1');
  expect(await describeRedis(url, ['x86_64'], 10_000)).toMatch(
    /at rediss:\/\/\*\*\*@localhost:\d+, with 1 worker/,
  );

  const byAddress = `rediss://:${password}@127.0.0.1:${await rig.proxy(() => ({ host, port: tlsPort }))}`;
  await expect(describeRedis(byAddress, ['x86_64'], 10_000)).rejects.toThrow(
    'certificate is for another name',
  );

  // A process reads its CAs once, so it takes another to do without this one.
  const settings = { queue_url: url, address: `http://127.0.0.1:${await freePort()}`, data_dir: folder };
  const { stdout } = await runVieter(['doctor', '--no-engine'], settings);
  expect(stdout).toMatch(/^fault +queue +Cannot use Redis .*SSL_CERT_FILE/m);
});
