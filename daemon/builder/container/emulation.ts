import { randomBytes } from 'node:crypto';
import type { EmulatedArch } from '../../../shared/api/activity.js';
import { messageOf } from '../../../shared/errors.js';
import { retry, TransientError } from '../../../shared/retry.js';
import { unlessAborted } from '../../../shared/util/abort.js';
import { machineArch } from '../../../shared/util/machine.js';
import { truncate } from '../../../shared/util/text.js';
import type { Engine, Labels } from '../../engine/engine.js';
import { foreignPlatform } from '../../engine/platform.js';
import type { EngineHost } from '../build-context.js';
import { ownedBy, PROBE } from './labels.js';

/** Each look for a missing emulator starts a container, so its answer is kept this long. */
const MISSING_FOR_MS = 20_000;

class NoEmulator extends TransientError {
  constructor(arch: string, said: string) {
    super(
      `The engine can't run ${arch} programs (${said}). On its machine, register QEMU with binfmt: install ` +
        'qemu-user-static-binfmt on Arch, or qemu-user-static on Debian and Ubuntu.',
    );
  }
}

/** Rejects with NoEmulator unless the image's programs run. The engine may be remote, so only a container can tell. */
export async function probeEmulator(
  engine: Engine,
  { arch, image, platform, labels }: { arch: string; image: string; platform: string; labels: Labels },
): Promise<void> {
  const { exitCode, output } = await engine.runContainer({
    ...{ name: `vieter-probe-${randomBytes(6).toString('hex')}`, image, platform, command: ['true'] },
    ...{ labels: { ...labels, [PROBE]: arch }, volumes: {}, network: 'none' },
    limits: { memory: 0, cpus: 0, processes: 0, openFiles: 1024 },
  });
  if (exitCode !== 0) throw new NoEmulator(arch, truncate(output.trim(), 200) || `exit code ${exitCode}`);
}

/** Knows whether the engine has to emulate one architecture, and whether it can. */
export class Emulation {
  readonly #host: EngineHost;
  readonly #arch: string;
  readonly #findImage: () => Promise<string>;
  #engineArch: string | undefined;
  #probing: Promise<void> | undefined;
  #works = false;
  #missing: { error: NoEmulator; until: number } | undefined;

  /** `findImage` gives the id of any image of the architecture. */
  constructor(host: EngineHost, arch: string, findImage: () => Promise<string>) {
    this.#host = host;
    this.#arch = arch;
    this.#findImage = findImage;
  }

  /** Undefined for a native architecture, and until the engine has said what it is. */
  get status(): EmulatedArch | undefined {
    const isForeign = this.#engineArch && foreignPlatform(this.#arch, this.#engineArch);
    return isForeign ? { arch: this.#arch, no_emulator: this.#missing !== undefined } : undefined;
  }

  get isProbing(): boolean {
    return this.#probing !== undefined;
  }

  /** The platform to ask the engine for, or undefined for its own. */
  async platform(): Promise<string | undefined> {
    // With the default `arch`, images are taken as the engine chooses them.
    if (this.#host.config.arch.join() === machineArch()) return undefined;
    this.#engineArch ??= await this.#host.engine.architecture();
    return foreignPlatform(this.#arch, this.#engineArch);
  }

  /** Rejects with NoEmulator if one is needed and missing. Any other fault is left for the job to meet and report. */
  async check(signal: AbortSignal): Promise<void> {
    const isKnown = this.#works || this.#host.clock.elapsed() < (this.#missing?.until ?? 0);
    if (!isKnown) {
      this.#probing ??= this.#probe().finally(() => {
        this.#probing = undefined;
      });
      await unlessAborted(this.#probing, signal);
    }
    if (this.#missing) throw this.#missing.error;
  }

  /** Waits for a missing emulator for as long as this process waits for an engine. */
  whenReady(signal: AbortSignal): Promise<void> {
    const { clock, retryFor } = this.#host;
    return retry(() => this.check(signal), { clock, signal, retryFor, onError: () => {} });
  }

  /** Call it when a container has failed: a reboot of the engine's machine may have dropped the emulator. */
  doubt(): void {
    this.#works = false;
  }

  async #probe(): Promise<void> {
    const { engine, owner, clock, log } = this.#host;
    const arch = this.#arch;
    try {
      const platform = await this.platform();
      if (platform)
        await probeEmulator(engine, {
          arch,
          platform,
          image: await this.#findImage(),
          labels: ownedBy(owner),
        });
      if (this.#missing) log.info(`The engine can run ${arch} programs now`);
      [this.#works, this.#missing] = [true, undefined];
    } catch (error) {
      if (!(error instanceof NoEmulator))
        return log.debug(`Cannot look for an emulator yet: ${messageOf(error)}`);
      if (!this.#missing) log.error(`Builds for ${arch} wait. ${error.message}`);
      this.#missing = { error, until: clock.elapsed() + MISSING_FOR_MS };
    }
  }
}
