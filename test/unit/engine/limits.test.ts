import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { warningAboutLimits } from '../../../daemon/builder/container/ignored-limits.js';
import { DockerEngine } from '../../../daemon/engine/docker.js';
import { findEndpoint } from '../../../daemon/engine/endpoint/find.js';
import { serve } from '../../support/http.js';

// The real engines of the other tests have all three controllers or none. These stand-ins have some.

const limits = { memory: 2 ** 30, cpus: 64, processes: 100, openFiles: 512 };
const ALL = { NCPU: 4, MemoryLimit: true, CpuCfsQuota: true, PidsLimit: true };

/** An engine that gives these answers by path. `start` resolves to the limits that it was sent. */
async function engineWith(answers) {
  let created;
  const server = await serve(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://engine');
    const body = await text(request);
    if (pathname === '/containers/create') created = JSON.parse(body).HostConfig;
    if (pathname.endsWith('/start')) response.statusCode = 204;
    response.end(JSON.stringify(answers[pathname] ?? { Id: 'c' }));
  });
  onTestFinished(server.close);
  const engine = new DockerEngine(findEndpoint({ DOCKER_HOST: server.address }));
  return {
    warning: (changes) => warningAboutLimits(engine, { ...limits, ...changes }),
    async start() {
      await engine.startContainer({ name: 'c', image: 'i', command: [], labels: {}, volumes: {}, limits });
      return [created.Memory, created.NanoCpus, created.PidsLimit];
    },
  };
}

test('a limit with no controller is left out and named, until the engine gets the controller', async () => {
  const answers = { '/info': { ...ALL, CpuCfsQuota: false, SecurityOptions: ['name=rootless'] } };
  const engine = await engineWith(answers);
  expect(await engine.start()).toEqual([2 ** 30, 0, 100]);
  expect(await engine.warning()).toMatch(/^build_cpus has no effect.*Delegate=cpu memory pids/);
  expect(await engine.warning({ cpus: 0 })).toBeUndefined();

  answers['/info'] = ALL;
  expect(await engine.start()).toEqual([2 ** 30, 4e9, 100]);
  expect(await engine.warning()).toBeUndefined();
});

test("an engine that runs as root lacks a controller because of its machine's kernel", async () => {
  const engine = await engineWith({ '/info': { ...ALL, MemoryLimit: false, PidsLimit: false } });
  expect(await engine.start()).toEqual([0, 4e9, undefined]);
  expect(await engine.warning()).toMatch(
    /^build_memory and build_processes have no effect.* kernel .*: memory, pids\./,
  );
});

test.each([
  ['systemd', [2 ** 30, 0, 100]],
  ['cgroupfs', [0, 0, undefined]],
])('a rootless Podman with %s is judged by its own report', async (cgroupManager, sent) => {
  const host = {
    cpus: 4,
    cgroupManager,
    cgroupControllers: ['memory', 'pids'],
    security: { rootless: true },
  };
  const engine = await engineWith({
    '/version': { Version: '5.4.2', Components: [{ Name: 'Podman Engine' }] },
    '/info': ALL,
    '/v5.4.2/libpod/info': { host },
  });
  expect(await engine.start()).toEqual(sent);
});
