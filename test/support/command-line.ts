import { expect } from 'vitest';
import { MAIN, run, runVieter, vieterEnv } from './process.js';

/** Runs the compiled command against a server. */
export function commandLine({ address, apiKey }) {
  const settings = { address, api_key: apiKey };
  const env = { TZ: 'Asia/Tokyo' };
  const vieter = (...args) => runVieter(args, settings, env);
  /** The output of a command that must succeed. A text is split at spaces. */
  const out = async (words, ...more) => {
    const { code, stdout, stderr } = await vieter(...words.split(' '), ...more);
    expect([code, stderr]).toEqual([0, '']);
    return stdout;
  };
  const inShell = (line, command = 'bash', args = ['-c', line]) =>
    run(command, args, {
      env: vieterEnv(settings, { ...env, SHELL: '/bin/sh', NODE: process.execPath, MAIN }),
    });
  const onTerminal = (words) => inShell('', 'script', ['-qec', `"$NODE" "$MAIN" ${words}`, '/dev/null']);
  return { vieter, out, inShell, onTerminal };
}
