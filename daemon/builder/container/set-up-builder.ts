import { randomBytes } from 'node:crypto';
import { UserError } from '../../../shared/errors.js';
import type { Engine, ImageSpec } from '../../engine/engine.js';
import { tarOf } from './archives.js';
import { idleCommand } from './idle-command.js';
import { ownedBy } from './labels.js';
import { maskProxyPasswords } from './shared-proxy.js';

const OUTPUT_KEPT_CHARACTERS = 16_000;
const OUTPUT_KEPT_LINES = 40;
const OPEN_FILES = 16_384;

/** `set-up.sh` failed. The message is the cause, and `output` has the last lines that it printed. */
export class SetUpError extends UserError {
  readonly output: string[];

  constructor(exitCode: number, text: string) {
    const output = text.split('\n').filter((line) => line.trim() !== '');
    // pacman names the cause in its first error, and the script ends with what to do about it.
    const advice = output.findLast((line) => line.startsWith('==> ERROR: '))?.slice('==> ERROR: '.length);
    const cause = output.find((line) => line.startsWith('error: '));
    const said = [advice, cause && `pacman said: ${cause.slice('error: '.length)}`].filter(Boolean);
    super(said.join(' ') || `Its set-up exited with code ${exitCode}: ${output.at(-1) ?? 'no output'}`);
    this.output = output.slice(-OUTPUT_KEPT_LINES);
  }
}

interface BuilderSpec extends ImageSpec {
  base: string;
  platform: string | undefined;
  owner: string;
  network: string | undefined;
  /** What goes into `/opt/vieter`. */
  files: [name: string, text: string][];
  /** The environment of `set-up.sh`. The image does not keep it. */
  env: Record<string, string>;
  /** In milliseconds. The container ends by itself after this time, should the daemon die. */
  timeout: number;
}

/**
 * Runs `set-up.sh` in a container of the base image, and commits that container. A Dockerfile would
 * be slower: the containerd image store compares the whole file system after each instruction.
 * Builds need not wait for the container's removal, so `onRemoval` gets that promise, which never rejects.
 */
export async function setUpBuilder(
  engine: Engine,
  spec: BuilderSpec,
  signal: AbortSignal,
  onRemoval: (removal: Promise<void>) => void,
): Promise<void> {
  const container = `vieter-set-up-${randomBytes(6).toString('hex')}`;
  try {
    await engine.startContainer({
      name: container,
      image: spec.base,
      platform: spec.platform,
      command: idleCommand(spec.timeout),
      labels: ownedBy(spec.owner),
      volumes: {},
      limits: { memory: 0, cpus: 0, processes: 0, openFiles: OPEN_FILES },
      network: spec.network,
    });
    const files = tarOf(0, async (tar) => {
      for (const [name, text] of spec.files) await tar.addText(`opt/vieter/${name}`, text);
    });
    await engine.copyIn(container, '/', files, signal);

    let output = '';
    const { env } = spec;
    const filter = maskProxyPasswords(env, (chunk) => {
      output = (output + chunk.toString()).slice(-OUTPUT_KEPT_CHARACTERS);
    });
    const onOutput = (_stream: string, chunk: Buffer): void => filter.write(chunk);
    const command = ['bash', '/opt/vieter/set-up.sh'];
    const exitCode = await engine.exec(container, { command, user: 'root', env, onOutput }, signal);
    filter.end();
    if (exitCode !== 0) throw new SetUpError(exitCode, output);
    await engine.commitContainer(container, { tag: spec.tag, labels: spec.labels }, signal);
  } finally {
    // If the engine is down, the next prune removes the container.
    onRemoval(engine.removeContainer(container).catch(() => {}));
  }
}
