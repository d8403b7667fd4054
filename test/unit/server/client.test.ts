import { expect, onTestFinished, test } from 'vitest';
import { ApiClient } from '../../../shared/api/client.js';
import { TransientError } from '../../../shared/retry.js';
import { startProxy } from '../../support/http.js';
import { localServer } from '../../support/local-server.js';

test("a proxy's 404 is not believed, whenever the server comes back", async () => {
  const server = await localServer();
  const proxy = await startProxy(server.address);
  const client = new ApiClient({ address: proxy.address, apiKey: server.apiKey });
  onTestFinished(() => Promise.all([client.close(), proxy.close()]));
  await client.detectDialect();

  const awayFor = (requests) => {
    let left = requests;
    proxy.intercept = (_request, response) => left-- > 0 && response.writeHead(404).end('404 page not found');
    return client.call('GET', '/api/v1/targets');
  };
  expect(await awayFor(1)).toEqual([]);
  for (const requests of [2, 3, 4]) await expect(awayFor(requests)).rejects.toThrow(TransientError);
  expect(client.lastDialect).toBe('vieter-ts');
});
