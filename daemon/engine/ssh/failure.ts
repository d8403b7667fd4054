import { codeOf, messageOf } from '../../../shared/errors.js';
import { printable } from '../../../shared/util/text.js';
import { loginArguments, type SshTarget } from './target.js';

/** ssh exits with this for a failure of its own, and otherwise with the remote command's code. */
const SSH_FAILED = 255;
const COMMAND_NOT_FOUND = 127;

/** ssh ended or did not start. The message has ssh's own words. */
export class SshError extends Error {
  readonly fix: string;

  constructor(message: string, fix: string) {
    super(message);
    this.fix = fix;
  }
}

export function startFailure(error: Error): SshError {
  return codeOf(error) === 'ENOENT'
    ? new SshError('ssh is not on the PATH', "Install OpenSSH's client.")
    : new SshError(`ssh did not start: ${messageOf(error)}`, 'Check that this user can run ssh.');
}

/** `status` is an exit code, or the name of a signal. */
export function exitFailure(target: SshTarget, status: number | string, stderr: string): SshError {
  // ssh draws a frame of @ around its warning of a changed key.
  const words = stderr.replace(/^@+\s*$|^@ +| +@\s*$/gm, '').replace(/\s+/g, ' ');
  return new SshError(printable(words.trim()) || `ssh ended with ${status}`, fixFor(target, status, words));
}

function fixFor(target: SshTarget, status: number | string, words: string): string {
  const login = `\`ssh ${loginArguments(target).join(' ').replace('-- ', '')}\``;
  if (status === COMMAND_NOT_FOUND) return `Install the docker command on ${target.host}.`;
  if (typeof status === 'number' && status !== SSH_FAILED)
    return `Check that \`docker version\` works after ${login}.`;
  if (words.includes('HOST IDENTIFICATION HAS CHANGED'))
    return `Find out why the host's key changed. If the new one is right, remove the old one with \`ssh-keygen -R\`, and run ${login} to accept it.`;
  if (words.includes('Host key verification failed'))
    return `Run ${login} once as this user, check the host's fingerprint, and accept it.`;
  if (words.includes('Permission denied'))
    return `Make ${login} work with no prompt: give this user a key with no passphrase, or an ssh-agent that holds one.`;
  return `Check that ${login} works for this user.`;
}
