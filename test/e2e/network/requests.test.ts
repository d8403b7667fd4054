import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startAurHost } from '../../support/aur.js';
import { makePrivateCa, startTlsFront } from '../../support/certificates.js';
import { HIDDEN_HOST, PROXY_PASSWORD, startForwardProxy, withMount } from '../../support/forward-proxy.js';
import { startGitHost, writeFiles } from '../../support/git-host.js';
import { serve, startProxy } from '../../support/http.js';
import { makePackage, publishNew, saved } from '../../support/packages.js';
import {
  MAIN,
  must,
  run,
  runVieter,
  scratchFolder,
  startVieter,
  until,
  vieterEnv,
} from '../../support/process.js';
import { sendLog } from '../../support/reports.js';
import { API_KEY, clientFor, startTestServer } from '../../support/server.js';

const GATEWAY = process.env.RIG_GATEWAY;
const ca = makePrivateCa();
let proxy;
let server;
let git;

beforeAll(async () => {
  [proxy, server, git] = await Promise.all([
    startForwardProxy(),
    startTestServer(),
    startGitHost('127.0.0.1'),
  ]);
  git.commit('recipe', { PKGBUILD: 'pkgname=a' });
  git.files['/PKGBUILD'] = 'pkgname=lone';
});
afterAll(() => Promise.all([proxy.stop(), server.stop(), git.close()]));

/** An address for the HTTP server at `upstream`, under a name that only the proxy can resolve. */
async function hidden(scheme, upstream, name = HIDDEN_HOST) {
  if (scheme === 'http') return upstream.replace('127.0.0.1', name);
  const front = await startTlsFront(ca, upstream);
  onTestFinished(front.close);
  return `https://${name}:${front.port}`;
}

const listTargets = (address, env) => runVieter(['targets', 'list'], { address, api_key: API_KEY }, env);

/** What git and our own client make of the Git host at `address`, in a process with `env`. */
async function reachRecipes(address, env, prefix = []) {
  const script = `
    const [dist, address, scratch] = process.argv.slice(1);
    const { Remotes } = await import(dist + '/git/remotes.js');
    const { systemClock } = await import(dist + '/../shared/util/clock.js');
    const config = { git_credentials: [], remote_timeout: 60, max_requests_per_host: 8, host_rates: [], aur_url: '' };
    const remotes = new Remotes(config, { scratch, state: scratch }, systemClock);
    const { signal } = new AbortController();
    const said = (promise) => promise.catch((error) => error.message);
    console.log(JSON.stringify({
      git: await said(remotes.heads({ url: address + '/recipe', trusted: true }, [''], signal).then((heads) => heads.size)),
      url: await said(remotes.download({ url: address + '/PKGBUILD', trusted: true }, signal).then(String)),
    }));`;
  const node = [
    process.execPath,
    '--input-type=module',
    '-e',
    script,
    dirname(MAIN),
    address,
    scratchFolder(),
  ];
  const [command, ...args] = [...prefix, ...node];
  return JSON.parse(await must(command, args, { env: vieterEnv({}, env) }));
}
const REACHED = { git: 1, url: 'pkgname=lone' };

describe.each(['http', 'https'])('%s hosts that only a proxy with a login reaches', (scheme) => {
  const env = () => ({ [`${scheme}_proxy`]: proxy.url, SSL_CERT_FILE: ca.file });

  test('a package is uploaded, and `aur add` reads the AUR, a mirror and the repo', async () => {
    const aur = await startAurHost();
    aur.push('app', { PKGBUILD: 'pkgname=app' }, { Depends: ['sh', 'farmed'] });
    onTestFinished(aur.close);
    await publishNew(server, 'bash', `5.${scheme}-1`, { repo: 'core', fields: { provides: 'sh' } });
    await publishNew(server, 'other', `1.${scheme}-1`, { repo: 'extra' });
    const address = await hidden(scheme, server.address);
    const aur_url = await hidden(scheme, aur.address);
    const settings = { address, api_key: API_KEY, aur_url, mirror_list: `${address}/$repo/$arch` };

    const file = saved(await makePackage('farmed', '1-1', { salt: randomBytes(2e6).toString('hex') }));
    expect(await runVieter(['publish', scheme, file], settings, env())).toMatchObject({ code: 0 });
    expect(await server.listing(scheme)).toEqual(['farmed-1-1']);
    expect(await runVieter(['aur', 'add', scheme, 'app'], settings, env())).toMatchObject({
      code: 0,
      stderr: '',
    });
    expect(await server.api('GET', '/api/v1/targets', { repo: scheme })).toMatchObject([
      { url: `${aur_url}/app.git` },
    ]);
  });

  test('git and a lone PKGBUILD get through, with the variable in either case', async () => {
    const address = await hidden(scheme, git.address);
    expect(await reachRecipes(address, env())).toEqual(REACHED);
    const upper = {
      [`${scheme.toUpperCase()}_PROXY`]: proxy.url.replace('http://', ''),
      SSL_CERT_FILE: ca.file,
    };
    expect(await reachRecipes(address, upper)).toEqual(REACHED);
    expect(await reachRecipes(address, { ...env(), NO_PROXY: 'other.test, *.internal.test' })).toEqual({
      git: expect.stringContaining('Could not resolve host'),
      url: expect.stringContaining('getaddrinfo'),
    });
  });

  test('an alert gets through, with a User-Agent', async () => {
    const agents = [];
    const hook = await serve((request, response) => {
      agents.push(request.headers['user-agent']);
      response.end();
    });
    const notify_url = `${await hidden(scheme, hook.address)}/topic`;
    const settings = { host: '127.0.0.1', port: 0, api_key: API_KEY, data_dir: scratchFolder(), notify_url };
    const running = startVieter(['server'], { ...settings, default_arch: 'x86_64' }, env());
    onTestFinished(() => Promise.all([running.stop(), hook.close()]));
    const client = clientFor(Number((await running.waitFor(/Listening on port (\d+)/))[1]));
    await client.api('POST', '/api/v1/targets', { url: 'https://git.test/a', repo: 'main' });
    await sendLog(client, 'failed');
    await until(() => agents.length > 0 || /cannot be reached/.test(running.output));
    expect(agents).toEqual([expect.stringMatching(/^vieter-ts\/\d/)]);
  });

  test('a missing login is named, and a wrong one is not printed', async () => {
    const address = await hidden(scheme, git.address);
    const missing = await reachRecipes(address, { [`${scheme}_proxy`]: proxy.url.replace(/farm:.*@/, '') });
    const advice = expect.stringMatching(new RegExp(`wants another login. Put it in .*${scheme}_proxy`));
    expect(missing).toEqual({ git: advice, url: advice });
    const wrong = { [`${scheme}_proxy`]: proxy.url.replace(PROXY_PASSWORD, 'hunter/2@x') };
    const said = Object.values(await reachRecipes(address, wrong));
    expect(said).toEqual([expect.stringMatching(/login|credentials/), expect.stringMatching(/40[17]/)]);
    expect(said.join()).not.toContain('hunter');
  });
});

describe('a server that answers directly needs no entry in no_proxy', () => {
  /** Runs `targets list` where the server has `name`, and the proxy can't resolve that. */
  async function listAs(name, scheme, env) {
    const front = await (scheme === 'http'
      ? startProxy(server.address, GATEWAY)
      : startTlsFront(ca, server.address, GATEWAY));
    onTestFinished(front.close);
    const folder = scratchFolder();
    writeFiles(folder, { hosts: `${GATEWAY} ${name}\n` });
    const address = `${scheme}://${name}:${front.port ?? new URL(front.address).port}`;
    const [command, ...args] = [...withMount(join(folder, 'hosts'), '/etc/hosts'), process.execPath, MAIN];
    return await run(command, [...args, 'targets', 'list'], {
      env: vieterEnv({ address, api_key: API_KEY }, { ...env, SSL_CERT_FILE: ca.file }),
    });
  }

  test('over plain HTTP, the proxy never sees the key', async () => {
    const own = await startForwardProxy();
    onTestFinished(own.stop);
    expect(await listTargets(server.address, own.env)).toMatchObject({ code: 0 });
    for (const name of ['server', 'lan.internal.test'])
      expect(await listAs(name, 'http', own.env)).toMatchObject({ code: 0 });
    // A Compose service's name does not resolve while its container is down.
    expect((await listTargets('http://server:8000', own.env)).stderr).toContain('Check that it runs');
    // A server that is down refuses the connection.
    expect((await listTargets(`http://${GATEWAY}:1`, own.env)).stderr).toContain('Check that it runs');
    await own.stop();
    expect(own.requests()).toEqual([]);
  });

  test('over HTTPS, it is reached directly once the proxy has failed to reach it', async () => {
    expect(await listAs('lan.internal.test', 'https', proxy.env)).toMatchObject({ code: 0 });
    await until(() => proxy.requests().some((line) => line.startsWith('CONNECT lan.internal.test:')));
    for (const https_proxy of [`http://${GATEWAY}:1`, 'not a proxy'])
      expect(await listAs('lan.internal.test', 'https', { https_proxy })).toMatchObject({ code: 0 });
  });

  test('one that neither way reaches gets the proxy named, without its password', async () => {
    const { code, stderr } = await listTargets('https://nowhere.internal.test', proxy.env);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /the proxy answered 50\d\).*proxy http:\/\/[\d.:]+\. Check https_proxy, or add the host to no_proxy/,
    );
    expect(stderr).not.toContain(PROXY_PASSWORD);
  });
});

test('plain HTTP gets through a proxy that opens tunnels to port 443 alone', async () => {
  const strict = await startForwardProxy('ConnectPort 443');
  onTestFinished(strict.stop);
  expect(await reachRecipes(await hidden('http', git.address), strict.env)).toEqual(REACHED);
});

test('a proxy that is itself behind TLS, with a private CA, serves git and our own requests', async () => {
  const { hostname, port } = new URL(proxy.url);
  const front = createServer(
    ca.host,
    (socket) => void pipeline(socket, connect(port, hostname), socket, () => {}),
  );
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  const url = `https://farm:${PROXY_PASSWORD}@localhost:${front.address().port}`;
  const env = { http_proxy: url, https_proxy: url, SSL_CERT_FILE: ca.file };
  for (const scheme of ['http', 'https'])
    expect(await reachRecipes(await hidden(scheme, git.address), env)).toEqual(REACHED);
});

describe('a private CA', () => {
  test.each([
    ['SSL_CERT_FILE', ca.file],
    ['SSL_CERT_DIR', ca.folder],
    ['NODE_EXTRA_CA_CERTS', ca.file],
    ['GIT_SSL_CAINFO', ca.file],
  ])('in %s serves git and our own requests alike', async (variable, path) => {
    expect(await reachRecipes(await hidden('https', git.address, 'localhost'), { [variable]: path })).toEqual(
      REACHED,
    );
  });

  test("in the system's trust store does too, also when a variable names another CA", async () => {
    const store = scratchFolder();
    await must('cp', [ca.file, join(store, 'ca-certificates.crt')]);
    const address = await hidden('https', git.address, 'localhost');
    for (const env of [{}, { SSL_CERT_FILE: makePrivateCa().file }])
      expect(await reachRecipes(address, env, withMount(store, '/etc/ssl/certs'))).toEqual(REACHED);
  });

  test('that is not trusted gets the fix named, as do a wrong path and a wrong name', async () => {
    const both = (text) => ({ git: expect.stringContaining(text), url: expect.stringContaining(text) });
    const address = await hidden('https', git.address, 'localhost');
    const fix = "add it to the system's trust store or name its PEM file in SSL_CERT_FILE";
    expect(await reachRecipes(address, { SSL_CERT_FILE: makePrivateCa().file })).toEqual(both(fix));
    expect((await listTargets(address, {})).stderr).toContain(fix);
    expect(await reachRecipes(address, { SSL_CERT_FILE: '/no/ca.pem' })).toEqual(
      both('SSL_CERT_FILE names /no/ca.pem'),
    );
    expect(await reachRecipes(address.replace('localhost', '127.0.0.1'), { SSL_CERT_FILE: ca.file })).toEqual(
      both('is for another name'),
    );
  });
});
