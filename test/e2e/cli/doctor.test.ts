import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { must, run, runVieter, scratchFolder } from '../../support/process.js';

const containing = (text) => expect.stringContaining(text);

/** Runs the doctor, and gives its exit code, the number of its checks, and each fault by name. */
const doctorOf =
  (farm) =>
  async (settings = {}, env = {}, ...flags) => {
    const { code, stdout, stderr } = await runVieter(
      ['doctor', '--json', ...flags],
      farm.config(settings),
      env,
    );
    expect(stderr).toBe('');
    const checks = JSON.parse(stdout);
    const faults = checks
      .filter(({ status }) => status === 'fault')
      .map(({ name, detail }) => [name, detail]);
    return { code, count: checks.length, ...Object.fromEntries(faults) };
  };

test('doctor passes a sound farm, and gives each fault its fix', async () => {
  const farm = await startFarm();
  const doctor = doctorOf(farm);
  expect(await doctor()).toEqual({ code: 0, count: 9 });
  expect(await doctor({ port: 'x' })).toEqual({ code: 2, count: 1, config: containing('VIETER_PORT') });

  const small = scratchFolder('disk');
  await must('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', small]);
  farm.atEnd(() => run('umount', [small]));
  expect(
    await doctor(
      { api_key: 'wrong', base_image: 'localhost:5000/absent', data_dir: small },
      { PATH: '/nowhere' },
    ),
  ).toEqual({
    code: 1,
    count: 9,
    key: containing('Set api_key'),
    'base image': containing('Check base_image'),
    git: containing('Install it'),
    disk: containing('Free some space'),
  });
  expect(await doctor({ address: 'http://127.0.0.1:1' }, { DOCKER_HOST: 'unix:///no/socket' })).toEqual({
    code: 1,
    count: 9,
    server: containing('Check that it runs'),
    engine: containing('unix:///no/socket'),
  });
});

test('with a queue, doctor checks Redis, and can do without an engine', async () => {
  const farm = await startFarm();
  await farm.useRedis();
  const doctor = doctorOf(farm);
  const noEngine = { DOCKER_HOST: 'unix:///no/socket' };
  expect(await doctor({}, noEngine)).toEqual({ code: 1, count: 10, engine: containing('add --no-engine') });
  expect(await doctor({}, noEngine, '--no-engine')).toEqual({ code: 0, count: 7 });
  const { stdout } = await farm.cli('doctor');
  expect(stdout).toMatch(/^ok +queue +Redis \d\S+ at redis:\/\/\*\*\*@/m);

  const { url, password } = farm.redis;
  for (const [queue_url, cause] of [
    [url.replace(password, 'wrong-secret'), 'WRONGPASS'],
    [url.replace(`:${password}@`, ''), 'NOAUTH'],
    ['redis://:wrong-secret@127.0.0.1:1', 'ECONNREFUSED'],
    ['redis://:wrong-secret@[', 'Invalid URL'],
  ]) {
    const found = await doctor({ queue_url });
    expect(found).toEqual({
      code: 1,
      count: 10,
      queue: expect.stringMatching(`${cause}.*Check .* queue_url`),
    });
    expect(found.queue).not.toContain('wrong-secret');
  }
});
