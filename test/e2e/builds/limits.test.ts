import { expect, test } from 'vitest';
import { docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { recipe } from '../../support/recipes.js';

test('a build has its limits, no privileges, and outcomes of its own for time and memory', async () => {
  const farm = await startFarm({
    build_memory: '128 MiB',
    build_cpus: 64,
    build_processes: 100,
    build_open_files: 512,
  });
  const gate = farm.gate();
  const probe = `check() {
  echo "files $(ulimit -Hn)"; grep -E 'CapEff|NoNewPrivs' /proc/self/status
  sudo -n true || echo no-sudo
  perl -e 'for (1..200) { $p = fork; defined $p or print("fork-refused\\n"), last; $p or sleep(1), exit }; 1 until wait < 0'
  echo about-to-eat; tail /dev/zero
}`;
  const hungry = await farm.add('hungry', recipe('hungry', `${gate.build}\n${probe}`));
  const pass = farm.once();
  await gate.reached();
  const [{ HostConfig }] = JSON.parse(await docker('inspect', ...(await farm.containers())));
  expect(HostConfig).toMatchObject({
    Privileged: false,
    CapDrop: ['ALL'],
    Binds: null,
    Memory: 128 * 1024 ** 2,
  });
  expect(HostConfig.NanoCpus).toBeGreaterThan(0);
  expect(HostConfig.CapAdd.join()).not.toMatch(/NET_RAW|MKNOD|SYS_ADMIN/);
  gate.open();
  expect((await pass).messages.hungry).toContain('Raise build_memory from 128 MiB');
  const [log] = await farm.logs(hungry);
  expect(log).toMatchObject({ outcome: 'out-of-memory', exit_code: 137 });
  expect(log.text).toMatch(
    /files 512\nCapEff:\s+0+\nNoNewPrivs:\s+1\n.*no-sudo.*fork-refused.*about-to-eat/s,
  );

  farm.git.commit('hungry', recipe('hungry', 'sleep 1d'));
  expect((await farm.once({ default_build_timeout: 1 })).outcomes).toEqual({ hungry: 'timed-out' });
  expect((await farm.logs(hungry))[1]).toMatchObject({ exit_code: 124 });
  expect(await farm.containers()).toEqual([]);
});
