import { mkdir, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Refusal, ServerFailure } from '../../../shared/api/answers.js';
import type { ApiClient } from '../../../shared/api/client.js';
import { type LogUpload, uploadLog } from '../../../shared/api/logs.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { retry } from '../../../shared/retry.js';
import type { Clock } from '../../../shared/util/clock.js';
import { syncPath } from '../../../shared/util/files.js';
import type { BuildJob, BuildResult } from '../job.js';
import { readManifest, writeManifest } from '../upload/manifest.js';
import { noteLine } from './build-log.js';
import { closingLine, logFor } from './target-log.js';

/** Under nginx's default limit of 1 MiB. */
const SHORTENED_LOG_BYTES = 512 * 1024;

const CLOSING_WAIT_MS = 10_000;
/** After this many server errors, a log goes to the back of the queue, so that it holds up no other. */
const MOST_ATTEMPTS = 8;

class Requeue extends Error {}

interface PendingLog {
  name: string;
  upload: LogUpload;
}

export interface BuildReport {
  job: Pick<BuildJob, 'id' | 'arch' | 'target'>;
  result: BuildResult;
  /** Unix milliseconds. */
  startedAt: number;
  /** Milliseconds. */
  duration: number;
  /** The path of the build's log, which the uploader moves. Absent if there was no build. */
  file?: string;
}

/** Uploads each build's log once. While the server is down, logs stay on disk, also across restarts. */
export class LogUploader {
  readonly #folder: string;
  readonly #client: ApiClient;
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #stop = new AbortController();
  #queue: Promise<void> = Promise.resolve();

  constructor(folder: string, client: ApiClient, clock: Clock, log: Logger) {
    this.#folder = folder;
    this.#client = client;
    this.#clock = clock;
    this.#log = log;
  }

  /** Starts to upload the logs that an earlier process left. */
  async open(): Promise<void> {
    await mkdir(this.#folder, { recursive: true });
    const names = await readdir(this.#folder);
    const pendingLogs: PendingLog[] = [];
    for (const name of names.filter((file) => file.endsWith('.json'))) {
      const pending = await readManifest<PendingLog>(join(this.#folder, name));
      if (pending) pendingLogs.push(pending);
    }
    const whole = new Set(
      pendingLogs.flatMap(({ upload }) => [`${upload.build}.json`, `${upload.build}.log`]),
    );
    for (const name of names.filter((file) => !whole.has(file)))
      await rm(join(this.#folder, name), { force: true });
    for (const pending of pendingLogs.sort((a, b) => a.upload.endTime - b.upload.endTime))
      this.#enqueue(pending, true);
  }

  /** Resolves once the log is safe on disk. Never rejects: a lost log must not change a build's outcome. */
  async send({ job, result, startedAt, duration, file }: BuildReport): Promise<void> {
    const startTime = Math.floor(startedAt / 1000);
    const { outcome, version, exitCode } = result;
    const endTime = Math.floor((startedAt + duration) / 1000);
    const upload = {
      build: job.id,
      target: job.target.id,
      arch: job.arch,
      startTime,
      endTime,
      exitCode,
      outcome,
      version,
      peakMemory: result.usage?.memory,
    };
    const pending = { name: job.target.name, upload };
    const path = join(this.#folder, `${job.id}.log`);
    try {
      if (file) await rename(file, path);
      await writeFile(path, noteLine(closingLine(result, duration)), { flag: 'a' });
      await syncPath(path);
      await writeManifest(join(this.#folder, `${job.id}.json`), pending);
      this.#enqueue(pending, false);
    } catch (error) {
      logFor(this.#log, job.target, job.arch).error(
        `Cannot keep the build's log (${messageOf(error)}). Check the disk under data_dir.`,
      );
      await rm(path, { force: true }).catch(() => {});
    }
  }

  /** Waits briefly for the uploads. Logs that are not sent by then stay for the next start. */
  async close(): Promise<void> {
    const cancel = this.#clock.after(CLOSING_WAIT_MS, () => this.#stop.abort());
    // The queue grows while we wait if a log goes to its back.
    for (let last: Promise<void> | undefined; last !== this.#queue; await last) last = this.#queue;
    cancel();
  }

  #enqueue(pending: PendingLog, again: boolean): void {
    const { upload } = pending;
    const log = logFor(this.#log, { id: upload.target, name: pending.name }, upload.arch);
    const stem = join(this.#folder, upload.build);
    this.#queue = this.#queue
      .then(async () => {
        this.#stop.signal.throwIfAborted();
        try {
          await this.#upload(upload, `${stem}.log`, again, log);
        } catch (error) {
          if (this.#stop.signal.aborted) throw error;
          if (error instanceof Requeue) return this.#enqueue(pending, true);
          log.warn(`The server did not take the build's log: ${messageOf(error)}`);
          if (isBlockedByProxy(error)) throw error;
        }
        await rm(`${stem}.json`, { force: true });
        await rm(`${stem}.log`, { force: true });
      })
      .catch(() => log.warn("The build's log waits on disk for the next start."));
  }

  async #upload(upload: LogUpload, file: string, repeated: boolean, log: Logger): Promise<void> {
    const { signal } = this.#stop;
    let attempts = repeated ? 1 : 0;
    const attempt = (): Promise<void> =>
      uploadLog(this.#client, upload, file, { again: attempts++ > 0, signal }).catch((error: unknown) => {
        throw error instanceof ServerFailure && attempts >= MOST_ATTEMPTS ? new Requeue() : error;
      });
    const send = (): Promise<void> =>
      retry(attempt, {
        clock: this.#clock,
        signal,
        retryFor: Number.POSITIVE_INFINITY,
        onError: (error) => log.warn(`The build's log waits on disk. ${error.message}`),
      });
    try {
      await send();
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 413)) throw error;
      log.warn(`Uploading only the end of the build's log. ${error.message}`);
      await shorten(file, error.message);
      await send();
    }
  }
}

/** A redirect or a 403 comes from a proxy, and does not mean that the log is bad, so the log is kept. */
function isBlockedByProxy(error: unknown): boolean {
  return error instanceof Refusal && (error.status < 400 || error.status === 403);
}

async function shorten(path: string, why: string): Promise<void> {
  const handle = await open(path);
  try {
    const position = Math.max(0, (await handle.stat()).size - SHORTENED_LOG_BYTES);
    const { buffer, bytesRead } = await handle.read({ buffer: Buffer.alloc(SHORTENED_LOG_BYTES), position });
    await writeFile(path, [
      noteLine(`This is only the end of the log. ${why}`),
      buffer.subarray(0, bytesRead),
    ]);
  } finally {
    await handle.close();
  }
}
