import assert from 'node:assert/strict';
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makePackage } from '../../support/packages.js';
import { must, scratchFolder, start, until } from '../../support/process.js';
import { clientFor, startTestServer } from '../../support/server.js';
import { interleaved, reportSpeed } from '../report.js';
import { mustPublish, noise, samplePackage } from './sample-packages.js';

/** Many short ones, so that a change in the machine's load falls on both sides. */
const ROUNDS = 21;

/** One worker, set up for speed. It listens on the port of a server that has just given it up. */
async function startNginx(root) {
  const placeholder = await startTestServer();
  await placeholder.stop();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path tmp;`,
  );
  writeFileSync(
    join(root, 'nginx.conf'),
    `daemon off; worker_processes 1; pid nginx.pid; error_log stderr; events {}
     http {
       access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000; ${temporary.join(' ')}
       server { listen 127.0.0.1:${placeholder.port}; root ${root}; }
     }`,
  );
  const running = start('nginx', ['-p', root, '-e', 'stderr', '-c', 'nginx.conf']);
  const client = clientFor(placeholder.port);
  await until(
    () => client.get('/').catch(() => false),
    () => `nginx:\n${running.output}`,
    10_000,
  );
  return { ...client, stop: running.stop };
}

/** Megabytes a second. Counting bytes is fair to a large file, of which the end of a run cuts several off. */
async function wrk(url, connections) {
  const output = await must('wrk', ['-t1', `-c${connections}`, '-d1s', '--timeout', '10s', url]);
  assert.doesNotMatch(output, /Non-2xx|Socket errors/);
  const [, amount, unit] = /Transfer\/sec:\s+([\d.]+)(\w)B/.exec(output);
  return (Number(amount) * 1024 ** ' KMG'.indexOf(unit)) / 1e6;
}

const server = await startTestServer();
const root = scratchFolder('nginx');
chmodSync(root, 0o755);
mkdirSync(join(root, 'main/x86_64'), { recursive: true });
let nginx;
try {
  nginx = await startNginx(root);
  for (let index = 1; index < 450; index++) {
    await mustPublish(server, await samplePackage(`sample-${index}`, { hollow: true }));
  }
  const entries = [{ name: 'large', content: noise('large', 64 * 1024 ** 2) }];
  await mustPublish(server, await makePackage('large', '1.0-1', { entries }));

  for (const [what, name, connections, atLeast] of [
    ['the .db of 450 packages', 'main.db', 32, 0.7],
    ['a 64 MiB package', 'large-1.0-1-x86_64.pkg.tar.zst', 4, 0.6],
  ]) {
    const path = `/main/x86_64/${name}`;
    const { bytes } = await server.get(path);
    writeFileSync(join(root, path), bytes, { flush: true });
    assert.ok((await nginx.get(path)).bytes.equals(bytes));
    const rates = await interleaved(
      ROUNDS,
      () => wrk(server.address + path, connections),
      () => wrk(nginx.address + path, connections),
    );
    const work = `Serve ${what} (${bytes.length.toLocaleString('en')} bytes) on ${connections} connections`;
    reportSpeed(work, rates, { peerName: 'nginx', unit: 'MB/s', atLeast });
  }
} finally {
  await Promise.all([server.stop(), nginx?.stop()]);
  for (const folder of [server.dataDir, root]) rmSync(folder, { recursive: true });
}
