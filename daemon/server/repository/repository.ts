import PQueue from 'p-queue';
import type { PublishedPackage } from '../../../shared/api/types.js';
import { pkgDirOf, type ServerConfig } from '../../../shared/config/keys/server.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import type { PackageLimits } from '../../../shared/pacman/limits.js';
import type { Clock } from '../../../shared/util/clock.js';
import { HttpError } from '../http/http-error.js';
import type { DeletionHold } from '../store/deletion-hold.js';
import type { State } from '../store/state.js';
import type { Targets } from '../store/targets.js';
import { TaskPool } from '../tasks/task-pool.js';
import { ArchiveStore } from './archive-store.js';
import { Changes, type Publisher } from './changes.js';
import { Databases } from './databases.js';
import { Owners } from './owners.js';
import { Publications, type Upload } from './publications.js';
import { type PackageFile, PublishedFiles } from './published-files.js';
import { RepoQueries } from './queries.js';
import { Signatures } from './signatures.js';
import type { SigningKey } from './signing-key.js';

export type RepositoryOptions = { key?: SigningKey; log: Logger; clock: Clock };

const PRUNE_RETRY_MS = 60_000;

/** All the repos. Changes run one at a time: each stores its file, commits, and then deletes old files. */
export class Repository {
  readonly archives: ArchiveStore;
  readonly queries: RepoQueries;
  readonly databases: Databases;
  readonly publications: Publications;
  readonly signatures: Signatures | undefined;
  readonly files: PublishedFiles;
  readonly tasks: TaskPool;
  readonly limits: PackageLimits;
  /** Called after each change that is not made by staging. */
  onChange = (): void => {};
  readonly #changes: Changes;
  readonly #writer = new PQueue({ concurrency: 1 });
  #backlog: Promise<void> | undefined;
  #isClosed = false;
  #cancelPrune = (): void => {};
  readonly #hold: DeletionHold;
  readonly #config: ServerConfig;
  readonly #log: Logger;
  readonly #clock: Clock;

  constructor(
    state: State,
    targets: Targets,
    hold: DeletionHold,
    config: ServerConfig,
    { key, log, clock }: RepositoryOptions,
  ) {
    this.#hold = hold;
    this.#config = config;
    this.#log = log;
    this.#clock = clock;
    const owners = new Owners(state);
    this.archives = new ArchiveStore(state, pkgDirOf(config));
    this.publications = new Publications(state, clock);
    this.queries = new RepoQueries(state, owners, this.publications);
    this.databases = new Databases(state, clock);
    this.signatures = key && new Signatures(key, state, this.archives);
    this.files = new PublishedFiles(state, this.databases, this.publications, config.keep_versions, clock);
    this.#changes = new Changes(this.databases, this.files, owners, targets, config.default_arch);
    this.tasks = new TaskPool(state);
    this.limits = { unpackedBytes: config.max_unpacked_size, paths: config.max_package_paths };
  }

  /** Cleans up after a crash, and starts signing the packages that have no signature. */
  async open(): Promise<void> {
    await this.archives.open();
    await this.change(() => this.files.trimAll());
    this.#backlog = this.signatures?.signBacklog(this.#log);
  }

  /** Publishes atomically: the package ends up on disk in all of its architectures, or in none. */
  async publish(
    repo: string,
    content: AsyncIterable<Buffer>,
    publisher?: Publisher,
    sender?: Upload,
  ): Promise<PublishedPackage> {
    const { archs, name, version } = await this.store(content, (changes, file, packageArch) => {
      if (sender) this.publications.recordUpload(repo, file.sha256, sender);
      return { ...file, archs: changes.publish(repo, file, packageArch, publisher) };
    });
    this.onChange();
    if (archs instanceof HttpError) throw archs;
    return { name, version, archs };
  }

  /** Checks, signs and stores an upload. `place` runs in the same transaction, and must refer to the file. */
  store<T>(
    content: AsyncIterable<Buffer>,
    place: (changes: Changes, file: PackageFile, packageArch: string) => T,
  ): Promise<T> {
    return this.archives.receive(content, async (upload, flush) => {
      if (upload.size === 0)
        throw new HttpError(400, 'The body is empty. Send the package, as with curl -XPOST -T FILE.');
      const [inspection, signature] = await Promise.all([
        this.tasks.run('inspect', { upload, limits: this.limits }),
        this.signatures?.signFile(upload.path),
        flush(),
      ]);
      const { name, version, arch } = inspection.info;
      const file = { name, version, filename: inspection.entry.filename, sha256: upload.sha256 };
      return await this.exclusive(async () => {
        await this.archives.store(upload);
        return this.transact((changes) => {
          this.archives.record(upload, inspection);
          if (signature) this.signatures?.record(upload.sha256, signature);
          return place(changes, file, arch);
        });
      });
    });
  }

  /** Waits for earlier changes, and runs `work` as one transaction. */
  async change<T>(work: (changes: Changes) => T): Promise<T> {
    const result = await this.exclusive(async () => this.transact(work));
    this.onChange();
    return result;
  }

  /** Runs `work` while nothing else changes a repo, and then deletes the files that are no longer needed. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#writer.add(() => work().finally(() => this.#prune()));
  }

  /** One transaction. Call it inside `exclusive`. */
  transact<T>(work: (changes: Changes) => T): T {
    return this.databases.transaction(() => work(this.#changes));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.signatures?.close();
    await Promise.all([this.tasks.close(), this.#backlog, this.#writer.onIdle()]);
    this.#cancelPrune();
    this.databases.close();
    await this.archives.close();
  }

  /** Deletes expired files. It never throws, since the change before it is already committed. */
  async #prune(): Promise<void> {
    let next: number | undefined;
    try {
      next = this.files.expire(this.#config.replaced_file_grace * 60_000);
      if (this.#hold.isHeld) this.#hold.whenFree(this.#pruneInTurn);
      else await this.archives.collect();
    } catch (error) {
      this.#log.warn(`Cannot remove old package files yet: ${messageOf(error)}`);
      next = this.#clock.now() + PRUNE_RETRY_MS;
    }
    this.#cancelPrune();
    if (next === undefined || this.#isClosed) return;
    this.#cancelPrune = this.#clock.after(next - this.#clock.now(), this.#pruneInTurn);
  }

  readonly #pruneInTurn = async (): Promise<void> => {
    if (!this.#isClosed) await this.#writer.add(() => this.#prune());
  };
}
