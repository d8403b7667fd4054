import { expect, onTestFinished, test, vi } from 'vitest';
import { DockerEngine } from '../../../daemon/engine/docker.js';
import { findEndpoint } from '../../../daemon/engine/endpoint/find.js';
import { serve } from '../../support/http.js';

test.each([
  ['pull access denied for me/arch', true],
  ['denied: requested access to the resource is denied', true],
  ['failed to fetch oauth token: unexpected status: 403 Forbidden', true],
  ['Get "https://registry.test/v2/": Proxy Authentication Required', false],
  ['Get "https://registry.test/v2/": Forbidden', false],
  ['mkdir /var/lib/docker/tmp: permission denied: unknown', false],
])('a pull that ends with "%s" needs a login: %s', async (error, needsLogin) => {
  let sent;
  const server = await serve((request, response) => {
    sent = JSON.parse(Buffer.from(request.headers['x-registry-auth'], 'base64url'));
    response.end(`{"status": "Pulling"}\n${JSON.stringify({ error })}\n`);
  });
  const serveraddress = 'https://index.docker.io/v1/';
  vi.stubEnv(
    'DOCKER_AUTH_CONFIG',
    JSON.stringify({ auths: { [serveraddress]: { identitytoken: 'hidden' } } }),
  );
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close();
  });
  const engine = new DockerEngine(findEndpoint({ DOCKER_HOST: server.address }));
  const { message } = await engine
    .pullImage('me/arch', new AbortController().signal)
    .catch((thrown) => thrown);
  expect(sent).toEqual({ identitytoken: 'hidden', serveraddress });
  expect(message).toContain(error);
  expect(message).not.toContain('hidden');
  expect(message.includes('Run `docker login`')).toBe(needsLogin);
});
