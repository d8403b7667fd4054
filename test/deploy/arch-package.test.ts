import { expect, test } from 'vitest';
import { inDebianKit } from '../support/debian-kit.js';
import { startDistribution } from '../support/distribution.js';
import { BASE_IMAGE, startClient } from '../support/docker.js';
import { startFarm } from '../support/farm.js';
import { freshCheckout, nodeKit } from '../support/node-kit.js';
import { must, scratchFolder, until } from '../support/process.js';
import { programRecipe } from '../support/recipes.js';

const UNITS = ['up', 'server', 'cron', 'worker'].map((name) => `vieter-${name}.service`);

/** Node and npm as packages. npm brings a full cache, which stands in for the network. */
const nodeRecipe = (kit) => ({
  PKGBUILD: `pkgname=(nodejs npm) pkgver=24 pkgrel=1 arch=(x86_64) options=(!strip !debug !zipman !purge)
package_nodejs() { install -D ${kit}/tools/node-24/bin/node "$pkgdir/usr/bin/node"; }
package_npm() {
  depends=(nodejs)
  install -d "$pkgdir"/usr/{bin,lib,etc} "$pkgdir/var/cache"
  cp -r ${kit}/tools/npm-12 "$pkgdir/usr/lib/npm"
  ln -s ../lib/npm/bin/npm-cli.js "$pkgdir/usr/bin/npm"
  cp ${kit}/npmrc "$pkgdir/usr/etc/"
  cp -r ${kit}/cache "$pkgdir/var/cache/npm"
  chmod -R a+rwX "$pkgdir/var/cache/npm"
}`,
});

/** A machine with the farm's repo, the rig's engine, and systemd's and mandoc's programs behind `tool`. */
async function startArchMachine(farm, mirror) {
  const mounts = [
    `${inDebianKit('tools')}:/tools:ro`,
    `${new URL(process.env.DOCKER_HOST).pathname}:/var/run/docker.sock`,
  ].flatMap((mount) => ['--volume', mount]);
  const machine = await startClient(farm.server.address, 'farm', BASE_IMAGE, mounts);
  farm.atEnd(machine.remove);
  const tool = `tool() {
    local lib=/tools/usr/lib/x86_64-linux-gnu
    $lib/ld-linux-x86-64.so.2 --library-path $lib:$lib/systemd "$(PATH=/tools/usr/bin:/tools/usr/lib/systemd type -P "$1")" "\${@:2}"
  }`;
  const shell = (script, ...args) =>
    machine.run('bash', '-ec', `${tool}\nexec 2>&1\n${script}`, '-', ...args);
  await shell(
    `sed -i '/^NoExtract.*usr/d' /etc/pacman.conf; echo "Server = $1" >/etc/pacman.d/mirrorlist`,
    mirror,
  );
  return { ...machine, shell };
}

test("the farm builds the project's package, pacman installs it, and its service runs the main job", async () => {
  const distribution = await startDistribution();
  // Recipes of the distribution are built by a plain user, who can't reach the kit.
  const kit = scratchFolder('kit');
  await must('sh', ['-c', 'cp -r "$1/." "$2" && chmod -R a+rX "$2"', '-', nodeKit(), kit]);
  await distribution.release(nodeRecipe(kit), { packager: 'old' });
  const farm = await startFarm({
    ...distribution.settings,
    makepkg_conf: 'export npm_config_cache=/var/cache/npm',
  });
  farm.atEnd(distribution.close);
  await must('mv', [freshCheckout(), farm.git.folder('vieter-ts')]);
  const id = await farm.add('vieter-ts', {});
  const { outcomes } = await farm.once();
  expect(outcomes['vieter-ts'], (await farm.logs(id))[0]?.text).toMatch(/^published /);

  const { pacman, shell } = await startArchMachine(farm, distribution.settings.mirror_list);
  // Like the official image, this one needs a key of its own before it can take a newer keyring.
  await shell('pacman-key --init; pacman-key --populate');
  await pacman('-Sy', 'offline-keyring');
  await pacman('-S', 'vieter-ts');
  // On Arch, pacman's hooks run these two.
  await shell('tool systemd-sysusers vieter.conf; tool systemd-tmpfiles --create vieter.conf');
  expect(await shell('stat -c "%a %U %G" /etc/vieter/vieter.toml /var/lib/vieter')).toBe(
    '640 root vieter\n700 vieter vieter',
  );
  expect(await shell('find /usr/lib/vieter-ts ! -type l -perm /022 -o -name typescript')).toBe('');
  expect(await shell('. /usr/share/bash-completion/completions/vieter; complete -p vieter')).toContain(
    '_vieter',
  );

  const analyze =
    'SYSTEMD_UNIT_PATH=/usr/lib/systemd/system:/tools/usr/lib/systemd/system tool systemd-analyze';
  expect(await shell(`${analyze} verify --man=no "$@"`, ...UNITS)).toBe('');
  for (const unit of UNITS)
    expect(await shell(`${analyze} security --offline=yes "$1"`, unit)).toMatch(
      /exposure level .*: [01]\.\d OK/,
    );
  await shell('mkdir /tmp/man; cp /usr/share/man/man1/vieter* /tmp/man; gunzip /tmp/man/*');
  expect(await shell('tool mandoc -T lint -W warning /tmp/man/*')).toBe('');
  expect(await shell('tool mandoc /tmp/man/vieter-up.1')).toContain('VIETER_PORT=8080 vieter up');

  // systemd can't run here, so this does what the unit says, but for the sandbox.
  await shell(
    `printf 'port = 0\\nbase_image = "%s"\\n' "$1" >>/etc/vieter/vieter.toml
    tool systemd-machine-id-setup
    tool systemd-journald &>/tmp/journald.log &
    for _ in {1..100}; do [[ -S /run/systemd/journal/stdout ]] || sleep 0.1; done
    cd /var/lib/vieter
    HOME=$PWD tool systemd-cat --identifier vieter-up setpriv --no-new-privs --reuid vieter --regid vieter \\
      --groups "$(stat -c %g /var/run/docker.sock)" \\
      $(sed -n 's/^ExecStart=//p' /usr/lib/systemd/system/vieter-up.service) &>/tmp/service.log &`,
    BASE_IMAGE,
  );
  const journal = (...flags) => shell('tool journalctl --identifier vieter-up --output cat "$@"', ...flags);
  const logged = (pattern) =>
    until(
      async () => pattern.exec(await journal()),
      () => `${pattern} in the journal`,
    );
  const [, address] = await logged(/Vieter is up at (\S+)/);
  farm.git.commit('hello', programRecipe('hello', 'built by the package'));
  await shell('sudo -u vieter vieter targets add "$1" main', farm.git.url('hello'));
  await shell('sudo -u vieter vieter targets add "$1" main', farm.git.url('absent'));
  await logged(/^\[hello #1\] published 1\.0-1/m);
  await logged(/^\[absent #2\] failed/m);
  expect(await journal('--priority', 'warning')).toMatch(/^(?!.*published).*absent/s);
  expect(await shell('sudo -u nobody vieter status || true')).toContain('sudo -u vieter vieter');

  await shell(
    `printf '[main]\\nServer = %s/$repo/$arch\\nSigLevel = Optional\\n' "$1" >>/etc/pacman.conf`,
    address,
  );
  await pacman('-Sy', 'hello');
  expect(await shell('hello')).toBe('built by the package');
});
