import { expect, onTestFinished, test } from 'vitest';
import { ApiClient } from '../../../shared/api/client.js';
import { resolveTarget, resolveTargets } from '../../../shared/api/resolve-target.js';
import { localServer } from '../../support/local-server.js';
import { startOldVieter } from '../../support/old-vieter.js';
import { publishNew } from '../../support/packages.js';

async function sampleServer() {
  const server = await localServer();
  for (const fields of [
    { url: 'https://git.test/hello.git' },
    { url: 'https://git.test/pkgs.git', path: 'tools/split' },
    { url: 'https://git.test/twin' },
    { url: 'https://git.test/twin', repo: 'testing', branch: 'next' },
    { url: 'https://git.test/2048' },
  ])
    await server.addTarget(fields);
  await publishNew(server, 'split-docs', '1-1', { query: { target: 2 } });
  return server;
}

function clientOf({ address }, apiKey) {
  const client = new ApiClient({ address, apiKey });
  onTestFinished(() => client.close());
  return client;
}

test('a target is found by id, name, package or REPO/NAME', async () => {
  const server = await sampleServer();
  const words = ['2', 'hello', 'split', 'split-docs', 'main/split-docs', 'testing/twin', 'main/2048', '2048'];
  expect(await resolveTargets(clientOf(server, server.apiKey), words)).toEqual([2, 1, 2, 2, 2, 4, 5, 2048]);
});

test('an ambiguous name lists the candidates, and a wrong one suggests the nearest', async () => {
  const server = await sampleServer();
  const resolve = (word) => resolveTarget(clientOf(server, server.apiKey), word);
  await expect(resolve('twin')).rejects.toThrow(`"twin" fits 2 targets. Give its id, or REPO/NAME:
  3  main/twin  https://git.test/twin
  4  testing/twin  https://git.test/twin  branch next`);
  await expect(resolve('helo')).rejects.toThrow('There is no target "helo". Did you mean hello?');
  await expect(resolve('mian/hello')).rejects.toThrow('Did you mean main/hello?');
  await expect(resolve('zzz')).rejects.toThrow('`vieter targets list` shows them.');

  // One target's name is another's package.
  await publishNew(server, 'hello', '1-1', { query: { target: 2 } });
  await expect(resolve('hello')).rejects.toThrow('"hello" fits 2 targets. Give its id:');
});

test("a token for one repo finds only that repo's targets", async () => {
  const server = await sampleServer();
  const { token } = await server.api('POST', '/api/v1/tokens', { name: 't', scope: 'read', repo: 'testing' });
  expect(await resolveTarget(clientOf(server, token), 'twin')).toBe(4);
  await expect(resolveTarget(clientOf(server, token), 'hello')).rejects.toThrow('There is no target');
});

test.each(['0.3', '0.6'])("a name works against Vieter %s's own server", async (version) => {
  const server = await sampleServer();
  const old = await startOldVieter(server, version);
  onTestFinished(old.close);
  expect(await resolveTarget(clientOf(old, server.apiKey), 'testing/twin')).toBe(4);
});
