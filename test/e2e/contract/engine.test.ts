import { totalmem } from 'node:os';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BASE_IMAGE } from '../../support/docker.js';
import {
  copyInto,
  EngineError,
  idleContainer,
  neverAborted,
  realEngine,
  startCommand,
  uniqueName,
} from '../../support/engines.js';
import { FAKE_BASE_IMAGE, FakeEngine } from '../../support/fake-engine.js';
import { entriesOf } from '../../support/fake-files.js';
import { until } from '../../support/process.js';

describe.each([
  ['the fake engine', () => new FakeEngine(), FAKE_BASE_IMAGE],
  ['a real engine', realEngine, BASE_IMAGE],
])('%s', (_, openEngine, base) => {
  const signal = neverAborted();
  const engine = openEngine();
  async function start(image, fields = {}) {
    const spec = idleContainer(image, fields);
    onTestFinished(() => engine.removeContainer(spec.name));
    await engine.startContainer(spec);
    return spec.name;
  }
  const filesAt = async (container, path) =>
    (await entriesOf(await engine.copyOut(container, path, signal))).map(
      ({ name, type, linkname, content }) => `${type} ${name} ${linkname || content}`.trim(),
    );

  test('pulls an image, commits a container with its files and labels, and keeps an image that is in use', async () => {
    await engine.pullImage(base, signal);
    expect((await engine.findImage(base)).tags).toContain(base);
    const absent = base.replace(/:[^:]*$/, ':absent');
    await expect(engine.pullImage(absent, signal)).rejects.toThrow();
    expect(await engine.findImage(absent)).toBeUndefined();
    await expect(engine.startContainer(idleContainer(absent))).rejects.toThrow(EngineError);

    const labels = { owner: uniqueName() };
    const first = await start(base, { labels });
    await copyInto(engine, first, '/', [
      { name: 'data/deep/file', content: 'text' },
      { name: 'data/link', type: 'symlink', linkname: 'deep/file' },
    ]);
    await expect(copyInto(engine, first, '/absent', [{ name: 'file' }])).rejects.toThrow(EngineError);
    await expect(engine.copyOut(first, '/absent', signal)).rejects.toThrow(EngineError);
    const tag = `${uniqueName()}:1`;
    await engine.commitContainer(first, { tag, labels: { added: 'yes' } }, signal);
    const image = await engine.findImage(tag);
    expect(image).toMatchObject({ tags: [tag], labels: { ...labels, added: 'yes' } });
    expect(await engine.listImages(labels)).toMatchObject([image]);
    expect(await engine.listImages({ ...labels, added: 'no' })).toEqual([]);

    const second = await start(image.id);
    expect(await engine.listContainers({ ...labels, added: 'yes' })).toMatchObject([{ name: second }]);
    expect(await filesAt(second, '/data')).toEqual([
      'directory data/',
      'directory data/deep/',
      'file data/deep/file text',
      'symlink data/link deep/file',
    ]);
    expect(await engine.removeImage(tag)).toBe(false);
    await engine.removeContainer(second);
    expect([await engine.removeImage(tag), await engine.removeImage(tag)]).toEqual([true, true]);
    expect(await engine.findImage(image.id)).toBeUndefined();
  });

  test('takes an image that lacks the platform as it is, and leaves no container of a short command', async () => {
    const [platform, labels] = ['linux/riscv64', { owner: uniqueName() }];
    expect(await engine.architecture()).toBe('amd64');
    await engine.pullImage(base, signal, platform);
    const spec = idleContainer(base, { labels, platform, command: ['true'], network: 'none' });
    expect(await engine.runContainer(spec)).toEqual({ exitCode: 0, output: '' });
    expect(await engine.listContainers(labels)).toEqual([]);
  });

  test('lists a container until it is removed, runs nothing in a stopped one, and keeps a mounted volume', async () => {
    await engine.pullImage(base, signal);
    const labels = { owner: uniqueName() };
    const volume = { name: uniqueName(), labels };
    const name = await start(base, { labels, volumes: { '/cache': volume } });
    await expect(engine.startContainer(idleContainer(base, { name }))).rejects.toThrow(EngineError);
    await engine.requireNetwork('bridge');
    await expect(start(base, { network: 'absent' })).rejects.toThrow('has no network absent');
    const setUp = (abort = signal) =>
      startCommand(engine, name, { command: ['bash', '/opt/vieter/set-up.sh'] }, abort).ended;
    expect(await setUp()).toMatchObject({
      code: 127,
      stdout: '',
      stderr: expect.stringContaining('No such file'),
    });
    await expect(setUp(AbortSignal.abort(new Error('enough')))).rejects.toThrow('enough');

    expect(await engine.stopContainer(name)).toEqual({ wasRunning: true, outOfMemory: false });
    expect(await engine.stopContainer(name)).toEqual({ wasRunning: false, outOfMemory: false });
    await expect(setUp()).rejects.toThrow(EngineError);
    expect(await engine.listContainers(labels)).toMatchObject([{ name, labels }]);
    expect(await engine.removeVolume(volume.name)).toBe(false);

    await engine.removeContainer(name);
    await engine.removeContainer(name);
    await expect(engine.stopContainer(name)).rejects.toThrow(EngineError);
    expect(await engine.listContainers(labels)).toEqual([]);
    expect(await engine.listVolumes(labels)).toEqual([{ ...volume, size: 0 }]);
    expect([await engine.removeVolume(volume.name), await engine.removeVolume(volume.name)]).toEqual([
      true,
      true,
    ]);
    expect(await engine.listVolumes(labels)).toEqual([]);
  });
});

test("a real engine reports the memory that a container's processes hold, and not its page cache", async () => {
  const MIB = 1024 ** 2;
  const [engine, spec, stop] = [realEngine(), idleContainer(BASE_IMAGE), new AbortController()];
  onTestFinished(() => engine.removeContainer(spec.name));
  onTestFinished(() => stop.abort());
  await engine.pullImage(BASE_IMAGE, stop.signal);
  await engine.startContainer(spec);
  const script = `head -c 64M /dev/zero >/cached; perl -e 'vec($held, ${64 * MIB}, 8) = 1; warn "held"; sleep 600'`;
  const { output, ended } = startCommand(engine, spec.name, { command: ['bash', '-c', script] }, stop.signal);
  ended.catch(() => {});
  await until(() => output.stderr.includes('held'));
  const bytes = await new Promise((resolve) => engine.watchMemory(spec.name, resolve, stop.signal));
  expect(bytes).toBeGreaterThan(64 * MIB);
  expect(bytes).toBeLessThan(96 * MIB);
  expect(await engine.totalMemory()).toBe(totalmem());
});

test('the fake has every method of the real engine', () => {
  const methodsOf = (engine) => Object.getOwnPropertyNames(Object.getPrototypeOf(engine));
  expect(methodsOf(new FakeEngine())).toEqual(expect.arrayContaining(methodsOf(realEngine())));
});
