import { expect, onTestFinished, test, vi } from 'vitest';
import { DockerEngine } from '../../../daemon/engine/docker.js';
import { serve } from '../../support/http.js';

// The end-to-end tests' engines have the older form of this report.
test("a volume's size is read from the disk usage report of Docker's later APIs", async () => {
  const volume = { Name: 'cache', Labels: {} };
  const engine = await serve((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://engine');
    const Items = searchParams.get('verbose') ? [{ ...volume, UsageData: { Size: 7 } }] : undefined;
    response.end(
      JSON.stringify(pathname === '/system/df' ? { VolumeUsage: { Items } } : { Volumes: [volume] }),
    );
  });
  vi.stubEnv('DOCKER_HOST', engine.address.replace('http', 'tcp'));
  for (const name of ['DOCKER_TLS_VERIFY', 'DOCKER_CERT_PATH']) vi.stubEnv(name, undefined);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    engine.close();
  });
  expect(await new DockerEngine().listVolumes({})).toEqual([{ name: 'cache', labels: {}, size: 7 }]);
});
