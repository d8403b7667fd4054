import { join } from 'node:path';
import type { SetResult, StagingList } from '../../../shared/api/staging.js';
import type { PublishedPackage } from '../../../shared/api/types.js';
import type { ServerConfig } from '../../../shared/config/keys/server.js';
import type { Logger } from '../../../shared/logging/logger.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { Upload } from '../repository/publications.js';
import type { Stores } from '../stores.js';
import { BrokenPackages } from './broken-packages.js';
import { describeSets } from './describe-sets.js';
import { DistributionStore } from './distribution-store.js';
import { FactsStore } from './facts-store.js';
import { Overrides } from './overrides.js';
import type { StagingParts } from './parts.js';
import { Promoter } from './promoter.js';
import { type SetName, SetUploads } from './set-uploads.js';
import { type Commit, stageSet } from './stage-set.js';
import { Verifier } from './verifier.js';

/** Keeps each set of packages from clients until it is safe to publish. */
export class Staging {
  readonly verifier: Verifier;
  readonly overrides: Overrides;
  readonly #parts: StagingParts;
  readonly #uploads: SetUploads;
  readonly #promoter: Promoter;

  constructor(stores: Stores, config: ServerConfig, log: Logger, clock: Clock) {
    const { state, targets, repository, stagedBuilds: builds } = stores;
    this.#parts = {
      ...{ state, targets, repository, builds, log, clock },
      facts: new FactsStore(state, repository, log),
      broken: new BrokenPackages(state),
      distribution: new DistributionStore(join(config.data_dir, 'server', 'distribution'), repository),
      verifies: config.verify_updates,
      now: () => Math.floor(clock.now() / 1000),
    };
    this.#uploads = new SetUploads(state);
    this.#promoter = new Promoter(this.#parts);
    this.verifier = new Verifier(this.#parts, this.#promoter);
    this.overrides = new Overrides(this.#parts, this.#promoter, this.verifier);
    repository.onChange = () => this.verifier.verifySoon();
    this.#uploads.expire(this.#parts.now());
    this.verifier.verifySoon();
  }

  /** Stores one package of a set. Nothing sees it until the set is committed. */
  upload(set: SetName, content: AsyncIterable<Buffer>, sender: Upload): Promise<PublishedPackage> {
    const { repository, now } = this.#parts;
    return repository.store(content, (_changes, file) => {
      repository.publications.recordUpload(set.repo, file.sha256, sender);
      this.#uploads.add(set, file, now());
      this.#uploads.expire(now());
      return { name: file.name, version: file.version, archs: [] };
    });
  }

  /** Stages a set's uploads, and publishes them in each architecture where that harms no client. */
  commit(commit: Commit): Promise<SetResult> {
    const { repository, builds, facts, now } = this.#parts;
    const { target, repo, arch, outputs, linked } = commit;
    return this.verifier.change(async (promote) => {
      const { ids, packages, warnings } = repository.transact((changes) => {
        const uploads = this.#uploads.take(commit, commit.packages);
        for (const { sha256 } of uploads) if (linked) facts.addLinks(sha256, linked);
        if (target && arch && outputs) changes.claim(target, { repo, arch }, outputs);
        return stageSet(commit, uploads, now(), { changes, builds, files: repository.files });
      });
      const isOwn = ({ id }: { id: number }): boolean => ids.includes(id);
      const published = (await promote()).filter((set) => set.builds.some(isOwn));
      const held = this.#promoter.held.filter((set) => set.builds.some((id) => isOwn({ id })));
      const reports = [...published, ...held]
        .flatMap((set) => set.reports)
        .filter(({ name }) => commit.packages.includes(name));
      const removed = published.flatMap((set) => set.builds.filter(isOwn).flatMap(({ removes }) => removes));
      const waiting = describeSets(held, this.#parts);
      return {
        packages,
        staged: waiting.map((set) => ({ arch: set.arch, findings: set.findings })),
        warnings: [...new Set([...warnings, ...published.flatMap((set) => set.warnings)])],
        removed: [...new Set(removed)],
        unmet: [...new Set(reports.flatMap(({ unmet }) => unmet ?? []))],
      };
    });
  }

  /** Replaces the distribution's index, and checks every published package against it. */
  async setDistribution(arch: string, archive: AsyncIterable<Buffer>): Promise<number> {
    const { distribution, verifies } = this.#parts;
    const count = await distribution.replace(arch, archive);
    await this.verifier.change(() => this.#promoter.promote(arch, verifies));
    return count;
  }

  /** What waited at the last verification. */
  list(): StagingList {
    const { broken, distribution, verifies, state } = this.#parts;
    return {
      sets: describeSets(this.#promoter.held, this.#parts),
      broken: broken.list(),
      indexed: verifies ? distribution.archs() : undefined,
      restored_at: state.restoredAt,
    };
  }
}
