import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { DockerEngine } from '../../../daemon/engine/docker.js';
import { findEndpoint } from '../../../daemon/engine/endpoint/find.js';
import { serve } from '../../support/http.js';

test("a command's output that a broken connection cut short is not taken for the whole", async () => {
  let connection;
  const server = await serve(async (request, response) => {
    await text(request);
    if (request.url !== '/under/exec/e/start') return response.end('{"Id": "e", "ExitCode": 0}');
    // As from a real engine, this answer has no length, and ends when the connection does.
    connection = request.socket;
    connection.write('HTTP/1.1 200 OK\r\n\r\n\x01\0\0\0\0\0\0\x02ok');
  });
  onTestFinished(server.close);
  const engine = new DockerEngine(findEndpoint({ DOCKER_HOST: `${server.address}/under` }));
  const exec = (onOutput) =>
    engine.exec('c', { command: [], user: 'root', env: {}, onOutput }, new AbortController().signal);
  expect(await exec(() => connection.end())).toBe(0);
  await expect(exec(() => connection.resetAndDestroy())).rejects.toThrow(/Cannot reach .*ECONNRESET/);
});
