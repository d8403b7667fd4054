import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { exitFailure, startFailure } from './failure.js';
import { dialArguments, type SshTarget } from './target.js';

/** Enough for the whole warning of a changed host key. */
const STDERR_KEPT_CHARACTERS = 2000;

const running = new Set<SshConnection>();
process.on('exit', () => {
  for (const connection of running) connection.destroy();
});

/** One connection to an engine, as the standard input and output of an ssh process that ends with it. */
export class SshConnection extends Duplex {
  readonly #ssh: ChildProcessWithoutNullStreams;

  constructor(target: SshTarget) {
    super({ allowHalfOpen: false });
    // ssh is detached, so that the Ctrl-C which asks the daemon to finish its builds does not kill it. It then also
    // has no terminal, so the ssh of a ProxyJump, which does not inherit BatchMode, can't prompt.
    const ssh = spawn('ssh', dialArguments(target), {
      detached: true,
      env: { ...process.env, SSH_ASKPASS_REQUIRE: 'never' },
    });
    this.#ssh = ssh;
    running.add(this);

    let stderr = '';
    ssh.on('error', (error) => this.destroy(startFailure(error)));
    ssh.stderr.setEncoding('utf8').on('data', (text: string) => {
      stderr = (stderr + text).slice(-STDERR_KEPT_CHARACTERS);
    });
    // A write fails because ssh has ended, and its exit says why.
    ssh.stdin.on('error', () => {});
    ssh.stdout.on('data', (chunk: Buffer) => {
      if (!this.push(chunk)) ssh.stdout.pause();
    });
    ssh.on('close', (code, signal) => {
      if (code === 0) this.push(null);
      else this.destroy(exitFailure(target, code ?? String(signal), stderr));
    });
  }

  /** As a socket's: the connection keeps the daemon's process from exiting. */
  ref(): void {
    for (const handle of this.#handles()) handle.ref();
  }

  unref(): void {
    for (const handle of this.#handles()) handle.unref();
  }

  #handles(): Pick<Socket | ChildProcessWithoutNullStreams, 'ref' | 'unref'>[] {
    const { stdin, stdout, stderr } = this.#ssh;
    return [this.#ssh, stdin as Socket, stdout as Socket, stderr as Socket];
  }

  override _read(): void {
    this.#ssh.stdout.resume();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    this.#ssh.stdin.write(chunk, () => done());
  }

  override _final(done: () => void): void {
    this.#ssh.stdin.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    running.delete(this);
    const { pid, exitCode, signalCode, stdin, stdout, stderr } = this.#ssh;
    try {
      // Kill the whole process group, so that a ProxyCommand ends too.
      if (pid && exitCode === null && signalCode === null) process.kill(-pid, 'SIGTERM');
    } catch {
      // It has just ended by itself.
    }
    for (const pipe of [stdin, stdout, stderr]) pipe.destroy();
    done(error);
  }
}
