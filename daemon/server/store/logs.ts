import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Diagnosis } from '../../../shared/api/diagnosis.js';
import type { LogRecord } from '../../../shared/api/types.js';
import { codeOf } from '../../../shared/errors.js';
import { syncPath } from '../../../shared/util/files.js';
import { hashOfFile } from '../../../shared/util/hash.js';
import { diagnose } from '../diagnosis/diagnose.js';
import { HttpError } from '../http/http-error.js';
import type { DeletionHold } from './deletion-hold.js';
import type { Paging, State } from './state.js';

export type LogInput = Required<Omit<LogRecord, 'id'>> & { build: string | null };

/** Zero, empty text and an empty list match every log. */
export interface LogFilter {
  target: number;
  /** The repo that the log's target publishes to. */
  repo?: string;
  arch: string;
  before: number;
  after: number;
  exitCodes: number[];
  excludedExitCodes: number[];
}

const PARTIAL = '.part';
const COLUMNS = 'id, target_id, start_time, end_time, arch, exit_code, outcome, version, peak_memory';

/** Each build log is a row and a file. The file is written before the row, and deleted after it. */
export class Logs {
  readonly #state: State;
  readonly #folder: string;
  readonly #hold: DeletionHold;

  constructor(state: State, folder: string, hold: DeletionHold) {
    this.#state = state;
    this.#folder = folder;
    this.#hold = hold;
  }

  find(id: number): LogRecord | undefined {
    return this.#state.get(`SELECT ${COLUMNS} FROM logs WHERE id = ?`, id);
  }

  demand(id: number): LogRecord {
    const log = this.find(id);
    if (log) return log;
    throw new HttpError(404, `There is no log ${id}. It may have expired.`);
  }

  contentPath(id: number): string | undefined {
    const [file] = this.#state.column<string>('SELECT file FROM logs WHERE id = ?', id);
    return file && join(this.#folder, file);
  }

  /** Only a failed build has one. */
  diagnosisOf(id: number): Diagnosis | undefined {
    const [text] = this.#state.column<string | null>('SELECT diagnosis FROM logs WHERE id = ?', id);
    return text ? JSON.parse(text) : undefined;
  }

  /** Diagnoses the last failure of each failing target, if its log is from before diagnoses were stored. */
  async diagnoseOlderFailures(): Promise<void> {
    const rows = this.#state.all<{ id: number; file: string; outcome: string }>(
      `SELECT id, file, logs.outcome FROM standings JOIN logs ON id = log_id
       WHERE failures > 0 AND diagnosis IS NULL`,
    );
    for (const { id, file, outcome } of rows) {
      // A log whose file is lost must not keep the server from starting.
      const diagnosis = await this.#diagnose(file, outcome).catch(() => null);
      this.#state.withoutSync(() =>
        this.#state.run('UPDATE logs SET diagnosis = ? WHERE id = ?', diagnosis, id),
      );
    }
  }

  /** Gives a checksum to each log from before those were stored, unless its file is lost. */
  async addMissingChecksums(): Promise<void> {
    for (const { id, file } of this.#state.all<{ id: number; file: string }>(
      "SELECT id, file FROM logs WHERE checksum = ''",
    )) {
      const sha256 = await hashOfFile(join(this.#folder, file)).catch(() => '');
      this.#state.withoutSync(() => this.#state.run('UPDATE logs SET checksum = ? WHERE id = ?', sha256, id));
    }
  }

  async #diagnose(file: string, outcome: string): Promise<string> {
    return JSON.stringify(await diagnose(createReadStream(join(this.#folder, file)), outcome));
  }

  idOfBuild(build: string | null): number | undefined {
    return this.#state.column<number>('SELECT id FROM logs WHERE build = ?', build)[0];
  }

  /** 0 if there is no log. */
  lastId(): number {
    return this.#state.column<number>('SELECT coalesce(max(id), 0) FROM logs')[0] as number;
  }

  /** The id of a target's first log after `id`, other than that of the build `except`. */
  firstAfter(id: number, target: number, arch: string, except: string): number | undefined {
    const sql =
      'SELECT id FROM logs WHERE target_id = ? AND id > ? AND arch = ? AND build IS NOT ? ORDER BY id LIMIT 1';
    return this.#state.column<number>(sql, target, id, arch, except)[0];
  }

  list(filter: LogFilter, page: Paging, order: 'asc' | 'desc'): LogRecord[] {
    const [only, excluded] = [JSON.stringify(filter.exitCodes), JSON.stringify(filter.excludedExitCodes)];
    return this.#state.all(
      `SELECT ${COLUMNS} FROM logs
       WHERE ${filter.target ? 'target_id = :target' : 'true'} AND :arch IN ('', arch)
         AND (:repo = '' OR target_id IN (SELECT id FROM targets WHERE repo = :repo))
         AND (:before = 0 OR start_time < :before) AND (:after = 0 OR start_time > :after)
         AND (:only = '[]' OR exit_code IN (SELECT value FROM json_each(:only)))
         AND exit_code NOT IN (SELECT value FROM json_each(:excluded))
       ORDER BY id ${order} LIMIT :limit OFFSET :offset`,
      { repo: '', ...filter, ...page, only, excluded },
    );
  }

  /**
   * Returns the new log's id or, if this build already has a log, that one's. `onNew` runs in the
   * transaction that stores a new one.
   */
  async add(
    log: LogInput,
    content: AsyncIterable<Buffer>,
    onNew?: (log: LogRecord) => void,
  ): Promise<number> {
    const file = `${randomUUID()}.log`;
    const partial = file + PARTIAL;
    const hash = createHash('sha256');
    let isStored = false;
    try {
      const handle = await open(join(this.#folder, partial), 'wx', 0o600);
      try {
        for await (const chunk of content) {
          hash.update(chunk);
          await handle.writeFile(chunk);
        }
        await handle.sync();
      } finally {
        await handle.close();
      }
      await rename(join(this.#folder, partial), join(this.#folder, file));
      await syncPath(this.#folder);

      const hasFailed = log.exit_code !== 0 && log.outcome !== 'cancelled';
      const diagnosis = hasFailed ? await this.#diagnose(file, log.outcome) : null;

      const earlier = this.idOfBuild(log.build);
      if (earlier !== undefined) return earlier;
      const id = this.#state.transaction(() => {
        const { id } = this.#state.run(
          `INSERT INTO logs (target_id, start_time, end_time, arch, exit_code, outcome, version, peak_memory, build, file, diagnosis, checksum)
         VALUES (:target_id, :start_time, :end_time, :arch, :exit_code, :outcome, :version, :peak_memory, :build, :file, :diagnosis, :sha256)`,
          { ...log, file, diagnosis, sha256: hash.digest('hex') },
        );
        onNew?.({ ...log, id });
        return id;
      });
      isStored = true;
      return id;
    } catch (error) {
      if (codeOf(error) !== 'SQLITE_CONSTRAINT_FOREIGNKEY') throw error;
      throw new HttpError(400, `Target ${log.target_id} was removed during the upload.`);
    } finally {
      if (!isStored) await this.#delete([partial, file]);
    }
  }

  /** Gives the next log the id `id`, unless that or a higher one has been used. */
  skipIdsBelow(id: number): void {
    this.#state.withoutSync(() => {
      const sql = "UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = 'logs'";
      if (this.#state.run(sql, id - 1).changes === 0)
        this.#state.run("INSERT INTO sqlite_sequence VALUES ('logs', ?)", BigInt(id - 1));
    });
  }

  async remove(id: number): Promise<void> {
    await this.removeFiles(this.#state.column('DELETE FROM logs WHERE id = ? RETURNING file', id));
  }

  /** Returns how many there were. */
  async removeStartedBefore(time: number): Promise<number> {
    const files = this.#state.column<string>('DELETE FROM logs WHERE start_time < ? RETURNING file', time);
    await this.removeFiles(files);
    return files.length;
  }

  /** Removing a target deletes its logs' rows. Call this before that, and `removeFiles` afterwards. */
  filesOf(targetId: number): string[] {
    return this.#state.column('SELECT file FROM logs WHERE target_id = ?', targetId);
  }

  /**
   * Removes uploads that a crash cut off. Call it before any upload. A complete file with no row is kept,
   * since the operator may have moved the SQLite file away, and may put it back.
   */
  async sweep(): Promise<void> {
    const files = await readdir(this.#folder);
    await this.removeFiles(files.filter((file) => file.endsWith(PARTIAL)));
  }

  async removeFiles(files: string[]): Promise<void> {
    await this.#hold.whenFree(() => this.#delete(files));
  }

  async #delete(files: string[]): Promise<void> {
    for (const file of files) await rm(join(this.#folder, file), { force: true });
  }
}
