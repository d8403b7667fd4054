// The main job on one recipe: a server, a daemon, a container build, and a pacman that installs the result.
import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { copyWorkingTree } from '../../daemon/builder/local/working-tree.js';
import { machineArch } from '../../shared/util/machine.js';
import { terminalFilter } from '../../shared/util/terminal.js';
import { commitFiles, startGitHost } from '../support/git-host.js';
import { MAIN, run, scratchFolder, start, vieterEnv } from '../support/process.js';
import { startTestServer } from '../support/server.js';
import { removeOwned } from '../support/shared-builder.js';

const image = process.env.DEMO_IMAGE ?? process.env.RIG_BASE_IMAGE;
const folder = process.argv[2];
const name = basename(folder).replace(/[^\w.-]/g, '_');
const arch = machineArch();
const dataDir = scratchFolder('vieter-demo');
const clientName = `vieter-demo-${randomBytes(4).toString('hex')}`;
const undo = [() => rmSync(dataDir, { recursive: true, force: true }), clearEngine];
let interrupted = false;
let current;

function step(text) {
  if (interrupted) throw new Error('interrupted');
  console.log(`\n==> ${text}`);
}

/** Runs a command with its output shown, and resolves to its exit code. */
async function show(command, args, options = {}) {
  current = start(command, args, options);
  for (const stream of [current.child.stdout, current.child.stderr]) {
    const filter = terminalFilter(false);
    stream.on('data', (text) => process.stdout.write(filter(Buffer.from(text))));
  }
  return await current.ended;
}

/** Removes the demo's client, and what its daemon made. */
async function clearEngine() {
  await run('docker', ['rm', '--force', clientName]);
  await removeOwned(join(dataDir, 'cron/id'), ['container', 'volume', 'image']);
}

// Docker Desktop's "host" network is its virtual machine's, and it has a name for the real host.
const CLIENT_SCRIPT = `set -e
port=$1; shift
host=127.0.0.1
curl -sf "http://$host:$port/health" >/dev/null || host=host.docker.internal
printf '\\n[demo]\\nServer = http://%s:%s/$repo/$arch\\nSigLevel = Optional\\n' "$host" "$port" >>/etc/pacman.conf
if compgen -G '/usr/share/pacman/keyrings/*.gpg' >/dev/null; then pacman-key --init &>/dev/null; pacman-key --populate &>/dev/null; fi
pacman -Sy --noprogressbar
# An image's keyring may be older than the packages on the mirror.
pacman -Quq | grep -e '-keyring$' | xargs -r pacman -S --noconfirm --noprogressbar
pacman -Su --noconfirm --noprogressbar "$@"
echo
program=$(pacman -Qlq "$@" | grep -m1 '^/usr/bin/.') || { echo '==> It has no program to run. Its first files:'; pacman -Qlq "$@" | head; exit 0; }
echo "==> Running $program"
timeout 10 "$program" </dev/null || echo "(it exited with $?)"`;

async function demo() {
  step('Starting a server');
  const server = await startTestServer({
    data_dir: dataDir,
    default_arch: arch,
    api_key: randomBytes(16).toString('hex'),
  });
  undo.push(server.stop);
  console.log(server.address);

  step(`Serving ${name} with Git, and adding it as a target`);
  const git = await startGitHost('127.0.0.1');
  undo.push(() => rmSync(git.root, { recursive: true, force: true }), git.close);
  await copyWorkingTree(folder, '', git.folder(name));
  rmSync(join(git.folder(name), '.gitignore'), { force: true });
  commitFiles(git.folder(name), {});
  const settings = {
    address: server.address,
    api_key: server.apiKey,
    data_dir: dataDir,
    base_image: image,
    log_level: 'INFO',
  };
  const vieter = (...args) => {
    console.log(`$ vieter ${args.join(' ')}`);
    return show(process.execPath, [MAIN, ...args], { env: vieterEnv(settings) });
  };
  if ((await vieter('targets', 'add', git.url(name), 'demo')) !== 0) throw new Error('cannot add the target');

  step('Running the daemon once');
  const code = await vieter('cron', '--once');
  if (code !== 0 && !interrupted) await vieter('logs', 'content', '1');
  if (code !== 0) throw new Error('the build failed');
  const names = (await server.database('demo', arch))
    .map((entry) => entry.name)
    .filter((found) => !found.endsWith('-debug'));
  if (names.length === 0) throw new Error(`the recipe makes nothing for ${arch}`);

  step(`Installing ${names.join(', ')} with pacman, in a new container`);
  const client = [
    'run',
    '--rm',
    '--init',
    '--name',
    clientName,
    '--network=host',
    image,
    'bash',
    '-c',
    CLIENT_SCRIPT,
    'demo',
    String(server.port),
  ];
  if ((await show('docker', [...client, ...names])) !== 0)
    throw new Error('pacman cannot install the package');
}

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    interrupted = true;
    // The first of these stops a daemon gently, and the second cancels its build.
    for (const next of ['SIGTERM', 'SIGINT']) current?.child.kill(next);
  });
}
try {
  await demo();
} catch (error) {
  console.error(`\nerror: ${interrupted ? 'interrupted' : error.message}`);
  process.exitCode = 1;
} finally {
  console.log('\n==> Cleaning up');
  for (const undoStep of undo.reverse()) await undoStep();
}
