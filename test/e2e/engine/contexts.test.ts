import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DockerEngine } from '../../../daemon/engine/docker.js';
import { findEndpoint } from '../../../daemon/engine/endpoint/find.js';
import { doctorChecks } from '../../support/doctor.js';
import { startFarm } from '../../support/farm.js';
import { withMount } from '../../support/forward-proxy.js';
import { writeFiles } from '../../support/git-host.js';
import { MAIN, must, run, vieterEnv } from '../../support/process.js';
import { temporaryFolder } from '../../support/temporary.js';

const { PATH, DOCKER_HOST: RIG_ENGINE } = process.env;

/** The real docker command, for a user with this home folder. */
const dockerOf = (HOME) => async (args, env) =>
  (await must('docker', args, { env: { PATH, HOME, ...env } })).trim();

test('the engine is the one that docker chooses, whichever settings compete', async () => {
  const HOME = temporaryFolder();
  const docker = dockerOf(HOME);
  const elsewhere = { DOCKER_CONFIG: join(HOME, 'elsewhere') };
  await docker(['context', 'create', 'rig', '--docker', `host=${RIG_ENGINE}`]);
  await docker(['context', 'create', 'named', '--docker', `host=unix://${HOME}/named`]);
  await docker(['context', 'create', 'rig', '--docker', `host=unix://${HOME}/other`], elsewhere);
  await docker(['context', 'use', 'rig']);

  const chosen = new Set();
  for (const env of [
    {},
    { DOCKER_HOST: '', DOCKER_CONTEXT: '' },
    { DOCKER_CONTEXT: 'named' },
    { DOCKER_CONTEXT: 'default' },
    { DOCKER_HOST: `unix://${HOME}/variable` },
    { DOCKER_HOST: `unix://${HOME}/variable`, DOCKER_CONTEXT: 'named' },
    elsewhere,
    { ...elsewhere, DOCKER_CONTEXT: 'rig' },
  ]) {
    // Neither side connects to the address here.
    const expected = await docker(['context', 'inspect', '--format', '{{.Endpoints.docker.Host}}'], env);
    expect(findEndpoint({ HOME, ...env }).url, JSON.stringify(env)).toBe(expected);
    chosen.add(expected);
  }
  expect(chosen.size).toBe(5);

  const engineCheck = async (env) => (await doctorChecks({ HOME, DOCKER_HOST: undefined, ...env })).engine;
  expect(await engineCheck()).toMatch(new RegExp(`^ok: .* at ${RIG_ENGINE} of the context rig$`));
  expect(await engineCheck({ DOCKER_CONTEXT: 'named' })).toMatch(
    /^fault: .*context named .*docker context use/,
  );
  expect(await engineCheck({ DOCKER_CONTEXT: 'gone' })).toMatch(
    /^fault: DOCKER_CONTEXT .*"gone".*context ls/,
  );
});

test("a broken config of Docker's stops neither the daemon nor the doctor's search for the engine", async () => {
  const HOME = temporaryFolder();
  writeFiles(HOME, { '.docker/config.json': '{' });
  // The default socket leads to the rig's engine, for these processes alone.
  symlinkSync(RIG_ENGINE.replace('unix://', ''), join(HOME, 'docker.sock'));
  const farm = await startFarm();
  const vieter = (...args) => {
    const [command, ...rest] = [...withMount(HOME, '/run'), process.execPath, MAIN, ...args];
    return run(command, rest, { env: vieterEnv(farm.config(), { HOME, DOCKER_HOST: undefined }) });
  };
  const warning = 'Cannot use .*config.json.*the default engine is used';
  expect(await vieter('cron', '--once')).toMatchObject({
    code: 0,
    output: expect.stringMatching(`WARN.*${warning}`),
  });
  expect(await vieter('doctor')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(`warning +engine .*docker.sock\\s+${warning}[^]*ok +base image`),
  });
});

/** A folder with the three TLS files. The certificate is its own CA, and serves both ends. */
async function makeTlsFiles(folder) {
  mkdirSync(folder);
  const options = '-x509 -newkey ed25519 -nodes -subj /CN=engine -addext subjectAltName=IP:127.0.0.1';
  await must('sh', ['-c', `openssl req ${options} -keyout key.pem -out cert.pem && cp cert.pem ca.pem`], {
    cwd: folder,
  });
  return folder;
}

test('an engine that demands a client certificate is reached by a context, and by the variables', async () => {
  const HOME = temporaryFolder();
  const docker = dockerOf(HOME);
  const right = await makeTlsFiles(join(HOME, 'right'));
  const wrong = await makeTlsFiles(join(HOME, 'wrong'));
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => readFileSync(join(right, `${name}.pem`)));
  const front = createServer({ ca, cert, key, requestCert: true }, (client) =>
    pipeline(client, connect(RIG_ENGINE.replace('unix://', '')), client, () => {}),
  );
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  const host = `tcp://127.0.0.1:${front.address().port}`;

  const context = async (name, options) => {
    await docker(['context', 'create', name, '--docker', `host=${host},${options}`]);
    return { DOCKER_CONTEXT: name };
  };
  const client = `cert=${right}/cert.pem,key=${right}/key.pem`;
  const variables = (DOCKER_CERT_PATH) => ({ DOCKER_HOST: host, DOCKER_TLS_VERIFY: '1', DOCKER_CERT_PATH });
  const describe = (env) => new DockerEngine(findEndpoint({ HOME, ...env })).describe();

  for (const env of [
    await context('checked', `ca=${right}/ca.pem,${client}`),
    await context('unchecked', `skip-tls-verify=true,${client}`),
    variables(right),
    { ...variables(undefined), DOCKER_CONFIG: right },
  ])
    expect(await describe(env)).toContain(await docker(['version', '--format', '{{.Server.Version}}'], env));
  // docker itself takes no https:// address.
  const https = { DOCKER_HOST: host.replace('tcp', 'https'), DOCKER_CERT_PATH: right };
  expect(await describe(https)).toContain(https.DOCKER_HOST);

  for (const [env, fix] of [
    [await context('wrong-ca', `ca=${wrong}/ca.pem,${client}`), "the context's TLS files"],
    [await context('no-client', `ca=${right}/ca.pem`), "the context's TLS files"],
    [variables(wrong), 'DOCKER_CERT_PATH'],
  ])
    await expect(describe(env)).rejects.toThrow(fix);

  // With no CA of the engine's own, the private CAs of all other requests apply.
  vi.stubEnv('SSL_CERT_FILE', join(right, 'ca.pem'));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await describe(await context('no-ca', client))).toContain(host);
  await expect(describe({ DOCKER_CONTEXT: 'wrong-ca' })).rejects.toThrow('certificate');
});
