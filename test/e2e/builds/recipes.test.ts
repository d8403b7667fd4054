import { createHash } from 'node:crypto';
import * as openpgp from 'openpgp';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { git } from '../../support/git-host.js';
import { serve } from '../../support/http.js';
import { programRecipe, recipe } from '../../support/recipes.js';
import { startSshHost } from '../../support/ssh-host.js';

const split = (names, version) => ({
  'main.c': 'int main(void) { return 0; }\n',
  'tool.install': 'post_install() { echo installed >/tmp/tool-was-installed; }\n',
  PKGBUILD: `pkgbase=suite
pkgname=(${names})
epoch=1
pkgver=${version}
pkgrel=1
arch=(x86_64)
source=(main.c)
sha256sums=(SKIP)
build() { echo "MAKEFLAGS is $MAKEFLAGS"; cc $CFLAGS -o tool main.c; }
package_tool() { install=tool.install; install -Dm755 tool "$pkgdir/usr/bin/tool"; }
package_tool-docs() {
  arch=(any)
  install -Dm644 main.c "$pkgdir/usr/share/tool/main.c"
}
`,
});

test('split packages, -debug, any, an epoch and an install file, managed as a set', async () => {
  const packager = 'A "Farm" $(false) <farm@example.invalid>';
  const farm = await startFarm({ packager, make_jobs: 3 });
  const id = await farm.add('suite', split('tool tool-docs', '1.0+a'));
  expect((await farm.once()).outcomes).toEqual({ suite: 'published 1:1.0+a-1' });
  expect(await farm.listing()).toEqual(['suite-debug-1:1.0+a-1', 'tool-1:1.0+a-1', 'tool-docs-1:1.0+a-1']);
  expect((await farm.logs(id))[0].text).toContain('MAKEFLAGS is -j3');

  const client = await farm.client();
  await client.pacman('-Sy', 'tool', 'tool-docs');
  expect(await client.run('cat', '/tmp/tool-was-installed')).toBe('installed');
  expect(await client.run('pacman', '-Qi', 'tool')).toContain(packager);

  farm.git.commit('suite', split('tool', '2.0'));
  await farm.once();
  expect(await farm.listing()).toEqual(['suite-debug-1:2.0-1', 'tool-1:2.0-1']);
});

test('signed sources are checked, with keys from the recipe or a key server', async () => {
  const { privateKey, publicKey } = await openpgp.generateKey({
    userIDs: [{ name: 'Test key' }],
    format: 'object',
    date: new Date(Date.now() - 60_000),
  });
  const message = await openpgp.createMessage({ binary: Buffer.from('content') });
  // makepkg can stumble over the random bytes of a salt, which gpg's own signatures don't have.
  const config = { nonDeterministicSignaturesViaNotation: false };
  const signature = await openpgp.sign({ message, signingKeys: privateKey, detached: true, config });
  const fingerprint = publicKey.getFingerprint().toUpperCase();
  const keyServer = await serve(
    (_request, response) => response.end(publicKey.armor()),
    process.env.RIG_GATEWAY,
  );
  const farm = await startFarm({
    key_server: keyServer.address.replace('http', 'hkp'),
    max_concurrent_builds: 2,
  });
  farm.atEnd(keyServer.close);
  const signed = (name, data) => ({
    ...recipe(name, `source=(data data.asc)\nsha256sums=(SKIP SKIP)\nvalidpgpkeys=(${fingerprint})`),
    data,
    'data.asc': signature,
  });
  const key = { [`keys/pgp/${fingerprint}.asc`]: publicKey.armor() };
  await farm.add('bundled', { ...signed('bundled', 'content'), ...key });
  await farm.add('tampered', { ...signed('tampered', 'other'), ...key });
  await farm.add('fetched', signed('fetched', 'content'));

  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({
    bundled: 'published 1.0-1',
    tampered: 'failed 1.0-1',
    fetched: 'published 1.0-1',
  });
  expect(messages.tampered).toContain('PGP signatures could not be verified');
  expect(keyServer.requests).toEqual([expect.stringContaining(fingerprint)]);
});

test('private recipes come by token or SSH key, which their submodules never see', async () => {
  const ssh = await startSshHost();
  const farm = await startFarm({ git_ssh_key: ssh.key, max_concurrent_builds: 2 });
  farm.atEnd(ssh.stop);
  const login = `Basic ${Buffer.from('bot:se cret/token').toString('base64')}`;
  const shown = new Set();
  farm.git.intercept = (request, response) => {
    const name = request.url.split('/')[1];
    if (request.headers.authorization) shown.add(name);
    if (!name.startsWith('private') || request.headers.authorization === login) return false;
    return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
  };
  const withSubmodule = (name, submodule) => {
    farm.git.commit(submodule, { file: 'from the submodule' });
    farm.git.commit(name, recipe(name, 'build() { grep submodule "$startdir/vendor/file"; }'));
    git(
      farm.git.folder(name),
      '-c',
      'protocol.file.allow=always',
      'submodule',
      'add',
      `../${submodule}`,
      'vendor',
    );
    farm.git.commit(name, {});
  };
  withSubmodule('private-a', 'public-part');
  withSubmodule('private-b', 'private-part');
  farm.git.commit('by-ssh', recipe('by-ssh'));
  await farm.add('private-a');
  await farm.add('private-b');
  await farm.add('by-ssh', undefined, { url: ssh.url(farm.git.folder('by-ssh')) });

  const { outcomes, messages, output } = await farm.once({
    git_credentials: farm.git.address.replace('//', '//bot:se%20cret%2Ftoken@'),
  });
  expect(outcomes).toEqual({
    'private-a': 'published 1.0-1',
    'private-b': 'failed',
    'by-ssh': 'published 1.0-1',
  });
  expect(messages['private-b']).toContain('submodules, which must be public');
  expect([...shown].sort()).toEqual(['private-a', 'private-b']);
  expect(output).not.toContain('cret');
});

test("a target's sources and ccache serve its next build, and no other target's", async () => {
  const farm = await startFarm({ ccache: true });
  const cached = (name, version, content) => {
    Object.assign(farm.git.files, { '/checked': content, '/unchecked': content });
    const sum = createHash('sha256').update(content).digest('hex');
    const files = programRecipe(name, 'hello', version);
    files.PKGBUILD += `source+=(${farm.git.url('checked')} ${farm.git.url('unchecked')})
sha256sums+=(${sum} SKIP)
build() { ccache --zero-stats; cc -c main.c; cc -o "$pkgname" main.o; ccache --print-stats | grep direct_cache_hit; }`;
    farm.git.commit(name, files);
  };
  const downloads = () =>
    ['checked', 'unchecked'].map(
      (name) => farm.git.requests.filter((line) => line === `GET /${name}`).length,
    );
  const lastHits = async (id) => /direct_cache_hit\s+(\d+)/.exec((await farm.logs(id)).at(-1).text)[1];

  const a = await farm.add('a');
  for (const version of ['1', '2']) {
    cached('a', version, 'one');
    expect((await farm.once()).code).toBe(0);
  }
  expect([await lastHits(a), downloads()]).toEqual(['1', [1, 2]]);

  // The same file name with a new checksum is fetched again, and so is another target's copy.
  const b = await farm.add('b');
  cached('a', '3', 'two');
  cached('b', '1', 'two');
  expect((await farm.once()).code).toBe(0);
  expect([await lastHits(b), downloads()]).toEqual(['0', [3, 4]]);
});

test('a recipe inside its project keeps its history, its variables and its own pkgrel, also when the release is raised', async () => {
  const farm = await startFarm();
  const body = `pkgname=(core front)
unset -f package
source=("blob-$pkgrel::${farm.git.url('blob')}")
sha256sums=(SKIP)
pkgver() { git -C "$startdir" rev-list --count HEAD; }
prepare() { export FROM_PREPARE=yes; }
build() { [[ $FROM_PREPARE == yes ]]; }
package_core() {
  provides=("engine=$pkgver-$pkgrel")
  install -Dm644 "blob-$pkgrel" "$pkgdir/usr/share/blob"
}
package_front() {
  depends=("core=$pkgver-$pkgrel" "engine=$pkgver-$pkgrel" "outside=$pkgver-$pkgrel")
}`;
  farm.git.files['/blob'] = 'blob';
  farm.git.commit('project', { README: 'first' });
  await farm.add('project', recipe('core', body));
  expect((await farm.once()).outcomes).toEqual({ project: 'published 2-1' });

  await farm.server.api('DELETE', '/farm/x86_64/front');
  expect((await farm.once()).outcomes).toEqual({ project: 'published 2-1.1' });
  expect(await farm.server.database('farm')).toMatchObject([
    { name: 'core', provides: ['engine=2-1.1'] },
    { name: 'front', depends: ['core=2-1.1', 'engine=2-1.1', 'outside=2-1'] },
  ]);

  farm.git.commit('project', recipe('core', `${body}\nprepare() { echo cannot-prepare; false; }`));
  expect((await farm.once()).messages.project).toContain('A failure occurred in prepare()');
});

test("read-only folders in SRCDEST and a check that is turned off stop no build, and a Makefile's variables are its own", async () => {
  const farm = await startFarm({ makepkg_conf: ['BUILDENV+=(!check)', 'BUILDDIR=/tmp/elsewhere'] });
  const body = `checkdepends=(absent)
check() { false; }
build() { make -f "$startdir/Makefile"; install -D /dev/null "$SRCDEST/modules/one/file"; chmod -R a-w "$SRCDEST/modules"; }`;
  const Makefile =
    'BUILDDIR ?= out\nRELEASE ?= yes\nall: ; @echo "settings $(BUILDDIR) $(RELEASE) in $(CURDIR)"\n';
  const id = await farm.add('a');
  for (const version of ['1', '2']) {
    farm.git.commit('a', { ...recipe('a', body, version), Makefile });
    expect((await farm.once()).outcomes).toEqual({ a: `published ${version}-1` });
  }
  expect((await farm.logs(id))[0].text).toContain('settings out yes in /build/recipe/src');
});
