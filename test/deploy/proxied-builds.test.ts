import { expect, test } from 'vitest';
import { makePrivateCa, startTlsFront } from '../support/certificates.js';
import { docker } from '../support/docker.js';
import { startFarm } from '../support/farm.js';
import { HIDDEN_HOST, PROXY_PASSWORD, startForwardProxy } from '../support/forward-proxy.js';
import { run } from '../support/process.js';
import { recipe } from '../support/recipes.js';

test('share_proxy_and_ca lets the builder and a build reach hosts behind a proxy and a private CA', async () => {
  const [farm, proxy, ca] = [await startFarm(), await startForwardProxy(), makePrivateCa()];
  const mirror = await startTlsFront(ca, new URL(process.env.RIG_MIRROR).origin);
  const sources = await startTlsFront(ca, farm.git.address);
  for (const step of [proxy.stop, mirror.close, sources.close]) farm.atEnd(step);
  farm.env = { ...proxy.env, SSL_CERT_FILE: ca.file };
  const mirror_list = `https://${HIDDEN_HOST}:${mirror.port}/$repo`;
  const hidden = `https://${HIDDEN_HOST}:${sources.port}`;

  farm.git.files['/data.txt'] = 'downloaded';
  farm.git.commit('upstream', { file: 'cloned' });
  farm.git.commit(
    'app',
    recipe(
      'app',
      `makedepends=(subversion)
source=(${hidden}/data.txt git+${hidden}/upstream)
sha256sums=(SKIP SKIP)
build() {
  echo "Got: $(<data.txt), $(<upstream/file), $(curl -fsv ${hidden}/data.txt)"
  env | grep -i _proxy=
  svn info ${hidden}/svn || true
}`,
    ),
  );
  const app = await farm.add('app', undefined, { url: `${hidden}/app` });

  const unshared = await farm.once({ mirror_list });
  expect(unshared.output).toMatch(/Cannot make the builder image.*Could not resolve host/);

  const shared = await farm.once({ mirror_list, share_proxy_and_ca: true });
  expect(shared.outcomes, shared.output).toEqual({ app: 'published 1.0-1' });
  const { text } = (await farm.logs(app)).at(-1);
  expect(text).toContain('Got: downloaded, cloned, downloaded');
  expect(text).toContain('HTTPS_PROXY=http://farm:***@');
  expect(text).toContain('Proxy-Authorization: Basic ***');
  expect(farm.git.requests).toContain('OPTIONS /svn');

  const [image] = await farm.images();
  const printed = [
    text,
    shared.output,
    await docker('inspect', image),
    await docker('history', '--no-trunc', image),
  ];
  expect(printed.join()).not.toContain(PROXY_PASSWORD);
  const grep = ['-rlF', PROXY_PASSWORD, '/etc', '/home', '/opt', '/root', '/tmp', '/var'];
  expect(await run('docker', ['run', '--rm', '--entrypoint=grep', image, ...grep])).toMatchObject({
    code: 1,
    output: '',
  });
});
