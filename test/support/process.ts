import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

/** The compiled command. TEST_DIST names another build of it. */
export const MAIN = join(
  process.env.TEST_DIST ?? fileURLToPath(new URL('../../dist', import.meta.url)),
  'daemon/main.js',
);

/** A new folder. Inside the rig, it goes when the rig does. */
export function scratchFolder(name = 'test') {
  return mkdtempSync(join(tmpdir(), `${name}-`));
}

/** Starts a process and gathers what it prints. `output` is both streams in order of arrival. */
export function start(command, args, { input, ...options } = {}) {
  const child = spawn(command, args, options);
  const running = {
    child,
    stdout: '',
    stderr: '',
    output: '',
    ended: once(child, 'close').then(([code]) => code),
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return await running.ended;
    },
    /** Resolves with the match once the output has one. */
    waitFor: (pattern, timeout = 120_000) =>
      until(
        () => {
          const match = pattern.exec(running.output);
          if (!match && child.stdout.closed) throw new Error(`Ended without ${pattern}:\n${running.output}`);
          return match;
        },
        () => `${pattern} in:\n${running.output}`,
        timeout,
      ),
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
      running.output += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  return running;
}

/** Runs a process to its end, whatever its exit code. */
export async function run(command, args, options = {}) {
  const running = start(command, args, options);
  const code = await running.ended;
  return { code, stdout: running.stdout, stderr: running.stderr, output: running.output };
}

/** Runs a process that must succeed, and returns its standard output. */
export async function must(command, args, options = {}) {
  const { code, stdout, output } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited ${code}:\n${output}`);
  return stdout;
}

/** The environment for a `vieter` process: `settings` as variables, and nothing of the user's own. */
export function vieterEnv(settings = {}, extra = {}) {
  const variables = Object.entries(settings)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => [`VIETER_${key.toUpperCase()}`, [value].flat().join('\n')]);
  const { PATH, DOCKER_HOST, TMPDIR } = process.env;
  return { PATH, DOCKER_HOST, TMPDIR, HOME: '/nonexistent', ...Object.fromEntries(variables), ...extra };
}

export const startVieter = (args, settings = {}, env = {}) =>
  start(process.execPath, [MAIN, ...args], { env: vieterEnv(settings, env) });

export const runVieter = (args, settings = {}, env = {}) =>
  run(process.execPath, [MAIN, ...args], { env: vieterEnv(settings, env) });

/** Polls until `look` gives something truthy, and returns that. */
export async function until(look, describe = () => String(look), timeout = 120_000) {
  const deadline = Date.now() + timeout;
  for (;;) {
    const value = await look();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${describe()}`);
    await sleep(25);
  }
}
