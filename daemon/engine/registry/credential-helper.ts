import { execFile } from 'node:child_process';
import { z } from 'zod';
import { codeOf, UserError } from '../../../shared/errors.js';
import { parseJson } from '../../../shared/util/json.js';
import { printable, quote } from '../../../shared/util/text.js';
import type { Environment } from '../client-files.js';

/** A helper may wait for a keyring to be unlocked, which nobody is there to do. */
const DEADLINE_MS = 30_000;
const NO_LOGIN = 'credentials not found in native keychain';
/** In place of a user's name, this marks the secret as an identity token. */
const TOKEN_USER = '<token>';

/** The field names are those of the engine's X-Registry-Auth header. */
export type Credentials = { username: string; password: string } | { identitytoken: string };

const answer = z.object({ Username: z.string(), Secret: z.string() });

/** Runs `docker-credential-NAME get`. Resolves to undefined if it has no login for the server. */
export async function askHelper(
  name: string,
  server: string,
  env: Environment,
  signal: AbortSignal,
): Promise<Credentials | undefined> {
  const program = `docker-credential-${name}`;
  const failure = (problem: string): UserError =>
    new UserError(`The credential helper ${printable(program)} ${problem}.`);
  if (!/^[\w.-]+$/.test(name)) throw failure('has no plain name. Correct credsStore or credHelpers');

  const options = { env, signal, timeout: DEADLINE_MS, killSignal: 'SIGKILL' } as const;
  const { error, stdout, stderr } = await new Promise<{
    error: (Error & { killed?: boolean }) | null;
    stdout: string;
    stderr: string;
  }>((resolve) => {
    const helper = execFile(program, ['get'], options, (error, stdout, stderr) =>
      resolve({ error, stdout, stderr }),
    );
    helper.stdin?.on('error', () => {}).end(server);
  });
  signal.throwIfAborted();

  if (!error) {
    const { data } = answer.safeParse(parseJson(stdout));
    if (!data) throw failure('gave an answer that is not a login');
    if (!data.Secret) return undefined;
    return data.Username === TOKEN_USER
      ? { identitytoken: data.Secret }
      : { username: data.Username, password: data.Secret };
  }
  if (stdout.trim() === NO_LOGIN) return undefined;
  if (codeOf(error) === 'ENOENT') throw failure('is not on the PATH. Install it');
  if (error.killed) throw failure('gave no answer. Unlock its keyring');
  // Helpers print their errors where they print logins, so anything like a login is left out.
  const words = (stdout.includes('{') ? '' : stdout.trim()) || stderr.trim();
  throw failure(words ? `failed with ${quote(words)}` : 'failed');
}
