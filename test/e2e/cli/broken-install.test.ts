import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { projectPath } from '../../../shared/util/project.js';
import { makePackage } from '../../support/packages.js';
import { MAIN, run, scratchFolder, start, vieterEnv } from '../../support/process.js';
import { API_KEY, clientFor } from '../../support/server.js';

/** An install of which `name` alone is a copy, and so may be damaged. Its other packages are links. */
function installWithCopyOf(name) {
  const root = scratchFolder('install');
  onTestFinished(() => rmSync(root, { recursive: true }));
  cpSync(join(dirname(MAIN), '..'), join(root, 'dist'), { recursive: true });
  for (const path of ['package.json', 'templates']) symlinkSync(projectPath(path), join(root, path));
  mkdirSync(join(root, 'node_modules'));
  for (const each of readdirSync(projectPath('node_modules'))) {
    const paths = [projectPath(`node_modules/${each}`), join(root, 'node_modules', each)];
    if (each === name.split('/')[0]) cpSync(...paths, { recursive: true });
    else symlinkSync(...paths);
  }
  const env = vieterEnv({ data_dir: join(root, 'data'), host: '127.0.0.1', port: 0, api_key: API_KEY });
  return {
    root,
    copy: join(root, 'node_modules', name),
    server: [process.execPath, [join(root, 'dist/daemon/main.js'), 'server'], { env }],
  };
}

const SQLITE = '@photostructure/sqlite';
const PLATFORM = `linux-${process.arch}`;

/** The whole output of a server that must fail with one line. */
async function failureOf({ server }) {
  const { code, output } = await run(...server);
  expect({ code, output }).toEqual({ code: 1, output: expect.stringMatching(/^error: .*\n$/) });
  expect(output).not.toContain('data_dir');
  return output;
}

test.each([SQLITE, 'commander'])('a missing %s is named, with the fix', async (name) => {
  const install = installWithCopyOf(name);
  rmSync(install.copy, { recursive: true });
  expect(await failureOf(install)).toBe(
    `error: vieter's install is incomplete: ${name} is missing. Install vieter again or, in a clone, run \`npm ci\`.\n`,
  );
});

test('a package that a CommonJS dependency lacks is named', async () => {
  const install = installWithCopyOf('pino');
  rmSync(join(install.root, 'node_modules/sonic-boom'));
  expect(await failureOf(install)).toContain('sonic-boom is missing');
});

test("a missing file of vieter's own is named", async () => {
  const install = installWithCopyOf('commander');
  rmSync(join(install.root, 'dist/daemon/cli/program.js'));
  expect(await failureOf(install)).toContain(`${install.root}/dist/daemon/cli/program.js is missing`);
});

test('a platform with no binary is reported as that', async () => {
  const install = installWithCopyOf(SQLITE);
  rmSync(join(install.copy, 'prebuilds', PLATFORM), { recursive: true });
  expect(await failureOf(install)).toMatch(
    `${SQLITE} has no binary for this platform (${PLATFORM}, glibc). Use`,
  );
});

test('a binary that does not load is reported with the reason', async () => {
  const install = installWithCopyOf(SQLITE);
  writeFileSync(join(install.copy, 'prebuilds', PLATFORM, '@photostructure+sqlite.glibc.node'), 'cut');
  expect(await failureOf(install)).toMatch(
    /cannot be loaded \(.*sqlite.*file too short\)\. Install vieter again/,
  );
});

test.each([
  ['.zst', 'node_modules/zstddec', 'zstddec/stream is missing'],
  ['.xz', 'dist/shared/pacman/decoders/liblzma.wasm', 'liblzma.wasm is missing'],
])(
  "a %s decoder that can't load is the server's fault, not the package's",
  async (extension, path, cause) => {
    const install = installWithCopyOf('zstddec');
    rmSync(join(install.root, path), { recursive: true });
    const server = start(...install.server);
    onTestFinished(() => server.stop());
    const client = clientFor(Number((await server.waitFor(/Listening on port (\d+)/))[1]));

    const bytes = await makePackage('a', '1-1', { extension });
    for (const _attempt of [1, 2]) expect((await client.publish('main', bytes)).status).toBe(500);
    expect((await client.publish('main', await makePackage('b', '1-1', { extension: '.gz' }))).status).toBe(
      200,
    );
    await server.stop();
    expect(server.output.split('\n').filter((line) => line.includes(cause))).toHaveLength(2);
    expect(server.output).not.toMatch(/\bat .*:\d+:\d+/);
  },
);
