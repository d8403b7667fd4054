import { describe, dropCaches, make, pause, sources } from './fake-makepkg.js';
import { absent, available, install, installed, libraries, plan, survey, versions } from './fake-pacman.js';
import { StepFailed, syncDatabases } from './fake-shell.js';

const EXIT_NOT_FOUND = 127;

function setUp(shell) {
  syncDatabases(shell);
  const folders = ['farm', 'recipe', 'out'].map((name) => ({ name, type: 'directory' }));
  shell.container.files.add('/build', folders);
}

/** The scripts of images/builder/ that the fake plays, by their path in a container. */
const SCRIPTS = {
  '/opt/vieter/set-up.sh': setUp,
  '/opt/vieter/steps/drop-caches.sh': dropCaches,
  ...Object.fromEntries(
    Object.entries({
      describe,
      plan,
      install,
      make,
      pause,
      libraries,
      installed,
      available,
      absent,
      versions,
      survey,
      sources,
    }).map(([name, step]) => [`/opt/vieter/steps/${name}.sh`, step]),
  ),
};

/** Resolves to the exit code. */
export async function runCommand(command, shell) {
  const [program, script, ...args] = command;
  if (program !== 'bash' || !SCRIPTS[script])
    throw new Error(`The fake engine cannot run ${command.join(' ')}. Add it to fake-steps.ts.`);
  if (!shell.container.files.has(script)) {
    shell.err(`bash: ${script}: No such file or directory\n`);
    return EXIT_NOT_FOUND;
  }
  try {
    await SCRIPTS[script](shell, ...args);
    return 0;
  } catch (error) {
    if (!(error instanceof StepFailed)) throw error;
    shell.err(`==> ERROR: ${error.message}\n`);
    return error.code;
  }
}
