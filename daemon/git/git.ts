import { simpleGit } from 'simple-git';
import { messageOf, UserError } from '../../shared/errors.js';
import { certificateAdvice } from '../../shared/http/certificates.js';
import { TransientError } from '../../shared/retry.js';
import { unlessAborted, withController } from '../../shared/util/abort.js';
import { maskCredentials } from '../../shared/util/text.js';
import { isNetworkFailure, wantsProxyLogin } from './network-failure.js';

/** simple-git holds all output in memory, and a remote decides how much there is. */
const LARGEST_OUTPUT_BYTES = 64 * 1024 ** 2;

interface GitCall {
  args: string[];
  folder: string;
  env: Record<string, string | undefined>;
  /** Milliseconds without output after which git is ended. */
  silence: number;
  signal: AbortSignal;
  /** What messages call the remote. */
  subject: string;
}

/** Runs git, and resolves to its standard output. A network failure is a TransientError. */
export function runGit({ args, folder, env, silence, signal, subject }: GitCall): Promise<string> {
  return withController(signal, async (controller) => {
    let printed = 0;
    let output: Promise<string> | undefined;
    const git = simpleGit({
      baseDir: folder,
      abort: controller.signal,
      timeout: { block: silence },
      // These are safe to allow: we set the whole environment, and callers put `--` before untrusted text.
      allowEnvironment: Object.keys(env),
      allowConfig: ['http.lowSpeed*', 'credential.*.helper', 'lfs.*'],
      // By default, a failure that prints nothing counts as success.
      errors: (error, { exitCode, stdErr }) => error ?? (exitCode === 0 ? undefined : Buffer.concat(stdErr)),
    })
      .env(env)
      .outputHandler((_command, ...streams) => {
        const chunks: Buffer[] = [];
        streams[0].on('data', (chunk: Buffer) => chunks.push(chunk));
        output = new Promise((resolve) =>
          streams[0].on('close', () => resolve(Buffer.concat(chunks).toString())),
        );
        // simple-git sleeps for 50 ms after a command that printed nothing. An empty chunk spares us that.
        streams[0].once('end', () => streams[0].emit('data', Buffer.alloc(0)));
        for (const stream of [streams[0], streams[1]]) {
          stream.on('data', (chunk: Buffer) => {
            printed += chunk.length;
            if (printed > LARGEST_OUTPUT_BYTES)
              controller.abort(new UserError(`${subject} made git print too much.`));
          });
        }
      });
    try {
      await git.raw(args);
      // simple-git gives up on the output 50 ms after git's exit, when a busy process may not have read it yet.
      return await unlessAborted(output ?? Promise.resolve(''), controller.signal);
    } catch (error) {
      throw explain(messageOf(error), maskCredentials(subject), silence);
    }
  });
}

function explain(output: string, subject: string, silence: number): Error {
  if (output.includes('block timeout reached')) {
    return new TransientError(
      `${subject} gave no answer for ${silence / 1000}s. Check the host, or raise remote_timeout.`,
    );
  }
  if (output.includes('spawn git ENOENT'))
    return new UserError('git is not installed. Install it beside vieter.');

  const lines = output
    .split(/[\r\n]+/)
    .filter((line) => line.trim() && !/^Cloning into|\d+% \(|, done\.$/.test(line));
  const said = maskCredentials(lines.slice(-6).join(' ').slice(-600).trim());
  const advice = wantsProxyLogin(output)
    ? 'The proxy wants another login. Put it in http_proxy and https_proxy, as http://USER:PASSWORD@HOST:PORT.'
    : certificateAdvice(output, process.env);
  if (advice) return new UserError(`Cannot read ${subject}. ${advice} git said: ${said}`);
  if (
    /could not read (Username|Password)|Authentication failed|Git credentials for|Authorization error|Permission denied \(|error: 40[13]/.test(
      output,
    )
  ) {
    return new UserError(
      `${subject} wants credentials, or does not exist. Check the URL, or set git_credentials or git_ssh_key. git said: ${said}`,
    );
  }
  if (isNetworkFailure(output)) return new TransientError(`Cannot reach ${subject}. git said: ${said}`);
  return new UserError(`Cannot read ${subject}. Check the target's URL and branch. git said: ${said}`);
}
