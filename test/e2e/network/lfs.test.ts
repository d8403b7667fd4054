import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { fetchRecipe } from '../../../daemon/git/fetch-recipe.js';
import { Remotes } from '../../../daemon/git/remotes.js';
import { buildKeys } from '../../../shared/config/keys/daemon.js';
import { TransientError } from '../../../shared/retry.js';
import { systemClock } from '../../../shared/util/clock.js';
import { makePrivateCa, startTlsFront } from '../../support/certificates.js';
import { HIDDEN_HOST, startForwardProxy } from '../../support/forward-proxy.js';
import { git, startGitHost } from '../../support/git-host.js';
import { sha256 } from '../../support/packages.js';
import { must, scratchFolder } from '../../support/process.js';
import { startSshHost } from '../../support/ssh-host.js';

afterEach(() => vi.unstubAllEnvs());

const CONTENT = randomBytes(100_000);
const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256(CONTENT)}\nsize ${CONTENT.length}\n`;
const FILES = { PKGBUILD: '', '.gitattributes': '*.bin filter=lfs -text\n', 'dä ta.bin': POINTER };
const LOGIN = `Basic ${btoa('me:token')}`;

/** A Git host with the batch API of Git LFS. It wants a login for each path that has `private` in it. */
async function startLfsHost() {
  const host = await startGitHost('127.0.0.1');
  onTestFinished(host.close);
  host.logins = [];
  host.sendObject = (response) => response.end(CONTENT);
  host.intercept = (request, response) => {
    const { url, headers } = request;
    if (headers.authorization) host.logins.push(url);
    if (url.includes('private') && headers.authorization !== LOGIN)
      return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    if (url === '/object') return host.sendObject(response) ?? true;
    if (!url.endsWith('/objects/batch')) return false;
    return json(request).then(({ objects }) => {
      const actions = { download: { href: `${host.publicAddress ?? host.address}/object` } };
      response.writeHead(200, { 'content-type': 'application/vnd.git-lfs+json' });
      response.end(JSON.stringify({ objects: objects.map((object) => ({ ...object, actions })) }));
    });
  };
  return host;
}

/** Resolves to the folder with the recipe. */
async function fetch(url, settings = {}, path = '') {
  const scratch = scratchFolder();
  const remotes = new Remotes(buildKeys.parse(settings), { scratch, state: scratch }, systemClock);
  const folder = join(scratch, 'recipe');
  await fetchRecipe(
    remotes,
    { kind: 'git', url, branch: '', path },
    '',
    folder,
    new AbortController().signal,
  );
  expect(readdirSync(scratch).filter((name) => name.startsWith('lfs-'))).toEqual([]);
  return folder;
}

const hashIn = (folder, path = 'dä ta.bin') => sha256(readFileSync(join(folder, path)));
const credentialsFor = (address) => ({ git_credentials: address.replace('//', '//me:token@') });

test('a private recipe gets its files through a proxy and a private CA, and looks unedited', async () => {
  const [host, proxy, ca] = [await startLfsHost(), await startForwardProxy(), makePrivateCa()];
  const front = await startTlsFront(ca, host.address);
  onTestFinished(() => Promise.all([proxy.stop(), front.close()]));
  host.publicAddress = `https://${HIDDEN_HOST}:${front.port}`;
  const url = `${host.publicAddress}/private`;
  host.commit('private', {
    ...FILES,
    '.lfsconfig': `[lfs]\nurl = ${url}.git/info/lfs\nfetchexclude = *\n`,
    'sample.txt': POINTER,
    'plain.bin': 'committed without git-lfs',
    'link.bin': { link: 'sample.txt' },
  });
  git(host.folder('private'), 'update-index', '--chmod=+x', 'dä ta.bin');
  git(host.folder('private'), 'commit', '-m', 'Make it a program');
  vi.stubEnv('https_proxy', proxy.url);
  vi.stubEnv('SSL_CERT_FILE', ca.file);

  const folder = await fetch(url, credentialsFor(host.publicAddress));
  expect(hashIn(folder)).toBe(sha256(CONTENT));
  expect(statSync(join(folder, 'dä ta.bin')).mode & 0o100).toBe(0o100);
  expect(readFileSync(join(folder, 'sample.txt'), 'utf8')).toBe(POINTER);
  expect(git(folder, 'status', '--porcelain')).toBe('');
});

test('a recipe over SSH gets its files with git_ssh_key', async () => {
  const host = await startLfsHost();
  const ssh = await startSshHost(host.url('lfs'));
  onTestFinished(ssh.stop);
  host.commit('a', FILES);
  expect(hashIn(await fetch(ssh.url(host.folder('a')), { git_ssh_key: ssh.key }))).toBe(sha256(CONTENT));
});

test("a submodule's files come too, and those of another recipe in the repository do not", async () => {
  const host = await startLfsHost();
  host.commit('data', FILES);
  host.commit('all', { '.gitattributes': FILES['.gitattributes'], 'a/PKGBUILD': '', 'b/big.bin': POINTER });
  git(host.folder('all'), 'clone', '--quiet', host.folder('data'), 'a/data');
  host.commit('all', { '.gitmodules': `[submodule "data"]\npath = a/data\nurl = ${host.url('data')}\n` });

  const folder = await fetch(host.url('all'), {}, 'a');
  expect(hashIn(folder, 'a/data/dä ta.bin')).toBe(sha256(CONTENT));
  expect(readFileSync(join(folder, 'b/big.bin'), 'utf8')).toBe(POINTER);
});

test('a server that .lfsconfig names is asked with no login, and over HTTP alone', async () => {
  const [host, other] = [await startLfsHost(), await startLfsHost()];
  const settings = {
    git_credentials: [host, other].map(({ address }) => credentialsFor(address).git_credentials),
  };
  const withEndpoint = (url) => {
    host.commit('private', { ...FILES, '.lfsconfig': `[lfs]\nurl = ${url}\n` });
    return fetch(host.url('private'), settings);
  };
  expect(hashIn(await withEndpoint(other.url('public')))).toBe(sha256(CONTENT));
  expect(other.requests).toContain('POST /public/objects/batch');

  for (const url of [other.url('private'), host.url('private-too.git/info/lfs')])
    await expect(withEndpoint(url)).rejects.toThrow(/keeps in Git LFS.*must be public/);
  expect([...other.logins, ...host.logins.filter((path) => !path.startsWith('/private/'))]).toEqual([]);

  for (const url of [`file://${host.folder('private')}`, 'ssh://127.0.0.1:1/a'])
    await expect(withEndpoint(url)).rejects.toThrow(/keeps in Git LFS.*must be public, over https or http/);
});

test('without git-lfs, the error names the file and the fix', async () => {
  const host = await startLfsHost();
  host.commit('a', FILES);
  const bin = scratchFolder();
  symlinkSync((await must('sh', ['-c', 'command -v git'])).trim(), join(bin, 'git'));
  vi.stubEnv('PATH', bin);
  await expect(fetch(host.url('a'))).rejects.toThrow(
    'Cannot fetch "dä ta.bin", which the recipe keeps in Git LFS. git-lfs is not installed. Install it beside vieter.',
  );
});

test('a server that fails, breaks off or hangs is a network fault, and a lost or wrong file is not', async () => {
  const host = await startLfsHost();
  host.commit('a', FILES);
  const failureWith = (sendObject, settings = {}) => {
    host.sendObject = sendObject;
    return fetch(host.url('a'), settings).catch((error) => error);
  };
  const breakOff = (response) =>
    response.writeHead(200, { 'content-length': CONTENT.length }).write('a', () => response.destroy());
  expect(await failureWith((response) => response.writeHead(503).end())).toBeInstanceOf(TransientError);
  expect(await failureWith(breakOff)).toBeInstanceOf(TransientError);
  expect(await failureWith(() => {}, { remote_timeout: 1 })).toBeInstanceOf(TransientError);

  for (const status of [404, 200]) {
    const failure = await failureWith((response) => response.writeHead(status).end('other'));
    expect(failure).not.toBeInstanceOf(TransientError);
    expect(failure.message).toContain('which the recipe keeps in Git LFS');
  }
});
