import { z } from 'zod';
import type { OutputAnswer } from '../../../shared/api/status.js';
import { parseJson } from '../../../shared/util/json.js';
import { HttpError } from '../http/http-error.js';
import { readSlice } from '../store/log-files.js';
import type { Logs } from '../store/logs.js';
import type { LiveLog, LiveLogs } from './live-logs.js';
import { LongPolls } from './long-polls.js';
import type { StatusView } from './status-view.js';

const CHUNK_BYTES = 256 * 1024;
/** New output wakes a waiting client at once. A change of phase is found by polling at this interval. */
const POLL_MS = 500;

const count = z.number().int().nonnegative();
const position = z.object({
  /** Logs up to this id existed before the client began to follow, and are ignored. */
  after: count,
  /** A build to ignore, because it was already running when the client asked for the next one. */
  skip: z.string(),
  /** What is being followed: a running build, and its log once there is one. */
  build: z.string(),
  log: count,
  offset: count,
  /** The phase and worker in the last answer to this client. */
  told: z.string(),
});
type Position = z.output<typeof position>;

export type OutputChunk = Omit<OutputAnswer, 'output'> & { output: Buffer };
type Progress = Partial<Pick<OutputChunk, 'output' | 'missed' | 'restarted' | 'log'>>;

/** Streams a target's build to the clients that follow it. The cursor holds all of a client's state. */
export class OutputFeed extends LongPolls {
  readonly #logs: Logs;
  readonly #live: LiveLogs;
  readonly #statusView: StatusView;

  constructor(logs: Logs, live: LiveLogs, statusView: StatusView) {
    super();
    this.#logs = logs;
    this.#live = live;
    this.#statusView = statusView;
  }

  /** Gives a cursor at the start of the running build or, with `next`, of the build after it. */
  open(target: number, arch: string, next: boolean): OutputChunk {
    const skip = (next && this.#live.latest(target, arch)?.build) || '';
    const at = { after: this.#logs.lastId(), skip, build: '', log: 0, offset: 0, told: '' };
    return this.#chunkOf(target, arch, at, {});
  }

  /** Resolves at new output or a new phase after `cursor`, after `ms` milliseconds, or when `gone` aborts. */
  async next(
    target: number,
    arch: string,
    cursor: string,
    ms: number,
    gone: AbortSignal,
  ): Promise<OutputChunk> {
    const at = position.safeParse(parseJson(Buffer.from(cursor, 'base64url').toString())).data;
    if (!at) throw foreignCursor();
    const { told } = at;
    for (const deadline = performance.now() + ms; ; ) {
      const progress = await this.#advance(target, arch, at);
      const chunk = this.#chunkOf(target, arch, at, progress ?? {});
      const left = deadline - performance.now();
      if (progress || at.told !== told || left <= 0 || gone.aborted || this.isClosed) return chunk;
      await this.wait(Math.min(left, POLL_MS), gone, target);
    }
  }

  /** A client can write any cursor, and must not reach the output of a target that it may not read. */
  #isWithin(target: number, { build, log }: Position): boolean {
    const logOwners = [log, this.#logs.idOfBuild(build) ?? 0].map((id) => this.#logs.find(id)?.target_id);
    return [...logOwners, this.#live.find(build)?.target].every((id) => id === undefined || id === target);
  }

  #running(target: number, arch: string): LiveLog | undefined {
    const latest = this.#live.latest(target, arch);
    return latest && !latest.isOver && !this.#logs.idOfBuild(latest.build) ? latest : undefined;
  }

  #chunkOf(target: number, arch: string, at: Position, progress: Progress): OutputChunk {
    const reported = this.#statusView.activity(target, arch);
    const phase = this.#running(target, arch) ? 'running' : reported.phase;
    at.told = `${phase} ${reported.worker}`;
    const cursor = Buffer.from(JSON.stringify(at)).toString('base64url');
    const nothing = { output: Buffer.alloc(0), missed: 0, restarted: false };
    return { cursor, arch, phase, worker: reported.worker, ...nothing, ...progress };
  }

  /** Reads what follows `at`, and moves `at` past it. Returns undefined if there is nothing new. */
  async #advance(target: number, arch: string, at: Position): Promise<Progress | undefined> {
    if (!this.#isWithin(target, at)) throw foreignCursor();
    const stream = this.#live.find(at.build);
    at.log ||= this.#logs.idOfBuild(at.build) ?? 0;
    if (at.log) return await this.#readLog(at, stream);
    if (stream && stream.end > at.offset) return readStream(at, stream);

    // An attempt leaves no log if its worker dies or it meets a transient error. Follow the next attempt.
    const log = stream && !stream.isOver ? undefined : this.#logs.firstAfter(at.after, target, arch, at.skip);
    const { build = '' } = this.#running(target, arch) ?? {};
    if (!log && ['', at.build, at.skip].includes(build)) return undefined;
    const restarted = at.offset > 0;
    Object.assign(at, log ? { log, build: '' } : { build }, { offset: 0 });
    return { ...(await this.#advance(target, arch, at)), restarted };
  }

  /** The finished log starts with the same bytes as the live one, unless its middle was cut for size. */
  async #readLog(at: Position, stream: LiveLog | undefined): Promise<Progress> {
    const [log, path] = [this.#logs.find(at.log), this.#logs.contentPath(at.log)];
    if (!log || !path) throw new HttpError(404, `The build's log, ${at.log}, was removed.`);
    const { bytes, size } = await readSlice(path, CHUNK_BYTES, at.offset);
    if (size > Math.max(at.offset, stream?.end ?? 0)) {
      at.offset += bytes.length;
      return { output: bytes, log: at.offset < size ? undefined : log };
    }
    if (stream && stream.end > at.offset) return readStream(at, stream);
    const end = (await readSlice(path, CHUNK_BYTES)).bytes;
    return { output: end.subarray(end.subarray(0, -1).lastIndexOf('\n') + 1), log };
  }
}

const foreignCursor = (): HttpError =>
  new HttpError(400, 'The cursor is not one that this server gave. Leave it out to start anew.');

function readStream(at: Position, stream: LiveLog): Progress {
  const missed = Math.max(0, stream.start - at.offset);
  const output = stream.read(at.offset + missed, CHUNK_BYTES);
  at.offset += missed + output.length;
  return { output, missed };
}
