import type { LiveChunk } from '../../../shared/api/activity.js';
import type { Clock } from '../../../shared/util/clock.js';
import { SILENT_AFTER_MS } from './daemons.js';

/** The tail that is kept of each build's output: `each`, or an equal share of `total` if that is less. */
const KEPT_BYTES = { each: 2 * 1024 ** 2, total: 32 * 1024 ** 2 };

/** The tail of one running build's output. Offsets count from the start of the whole output. */
export class LiveLog {
  start = 0;
  end = 0;
  isOver = false;
  cancelExpiry = (): void => {};
  #chunks: Buffer[] = [];
  readonly build: string;
  readonly target: number;
  readonly arch: string;

  constructor(build: string, target: number, arch: string) {
    this.build = build;
    this.target = target;
    this.arch = arch;
  }

  write(offset: number, bytes: Buffer, limit: number): void {
    if (offset > this.end) {
      this.#chunks = [];
      this.start = this.end = offset;
    }
    const fresh = bytes.subarray(this.end - offset);
    if (fresh.length > 0) this.#chunks.push(fresh);
    this.end += fresh.length;
    while (this.#chunks.length > 1 && this.end - this.start > limit)
      this.start += this.#chunks.shift()?.length ?? 0;
  }

  /** Up to `length` bytes from `offset`, which must not be before `start`. */
  read(offset: number, length: number): Buffer {
    const parts: Buffer[] = [];
    let at = this.start;
    for (const chunk of this.#chunks) {
      if (at >= offset + length) break;
      if (at + chunk.length > offset)
        parts.push(chunk.subarray(Math.max(0, offset - at), offset + length - at));
      at += chunk.length;
    }
    return Buffer.concat(parts);
  }
}

/** The output of running builds. It is only kept in memory, since the finished log is uploaded later. */
export class LiveLogs {
  readonly #logs = new Map<string, LiveLog>();
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  write(build: string, { target, arch, offset, end }: LiveChunk, bytes: Buffer): void {
    const log = this.#logs.get(build) ?? new LiveLog(build, target, arch);
    this.#logs.set(build, log);
    log.write(offset, bytes, Math.min(KEPT_BYTES.each, KEPT_BYTES.total / this.#logs.size));
    log.isOver ||= end;
    log.cancelExpiry();
    log.cancelExpiry = this.#clock.after(SILENT_AFTER_MS, () => this.#logs.delete(build));
  }

  find(build: string): LiveLog | undefined {
    return this.#logs.get(build);
  }

  /** The output of the target's most recently started build. */
  latest(target: number, arch: string): LiveLog | undefined {
    return [...this.#logs.values()].findLast((log) => log.target === target && log.arch === arch);
  }

  close(): void {
    for (const log of this.#logs.values()) log.cancelExpiry();
  }
}
