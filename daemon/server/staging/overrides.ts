import type { RepoArch, Rollback } from '../../../shared/api/types.js';
import { sameUpstream } from '../../../shared/pacman/release.js';
import { HttpError } from '../http/http-error.js';
import { applyRollback, planRollback } from '../repository/rollback.js';
import type { StagingParts } from './parts.js';
import type { Promoter } from './promoter.js';
import type { Build } from './staged-builds.js';
import type { Verifier } from './verifier.js';

/** Throws if the caller may not change this build's repo. */
type Admit = (build: Build) => void;

/** The ways in which an operator overrules verification. */
export class Overrides {
  readonly #parts: StagingParts;
  readonly #promoter: Promoter;
  readonly #verifier: Verifier;

  constructor(parts: StagingParts, promoter: Promoter, verifier: Verifier) {
    this.#parts = parts;
    this.#promoter = promoter;
    this.#verifier = verifier;
  }

  /** Publishes the whole set that has this build, and accepts its findings for later versions too. */
  release(id: number, admit: Admit): Promise<void> {
    const { state, repository } = this.#parts;
    return this.#verifier.change(async (promote) => {
      const { arch } = this.#demand(id, admit);
      await promote();
      const set = this.#promoter.held.find(({ builds }) => builds.includes(id));
      if (!set) return;
      for (const member of set.builds) this.#demand(member, admit);
      repository.transact(() => {
        const sql = 'INSERT OR IGNORE INTO accepted_findings VALUES (:repo, :name, :subject)';
        for (const report of set.reports) if (report.isWorse) state.run(sql, report);
        this.#promoter.publish(arch, set);
      });
      await promote();
    });
  }

  /** Deletes a build, and those that were built against it. Resolves to the ids of all of them. */
  drop(id: number, admit: Admit): Promise<number[]> {
    const { state, repository, builds } = this.#parts;
    const ids = (): number[] => builds.list().map((build) => build.id);
    return this.#verifier.change(async (promote) => {
      const [build, before] = [this.#demand(id, admit), ids()];
      repository.transact(() => {
        for (const { name, version } of build.files) {
          // The next rebuild against a staged set needs the same raised release.
          const published = repository.files.current(build, name)?.version;
          if (build.against.length > 0 && published && sameUpstream(published, version)) continue;
          state.run(
            'INSERT OR IGNORE INTO dropped_versions VALUES (?, ?, ?, ?)',
            build.repo,
            build.arch,
            name,
            version,
          );
        }
        builds.drop(id);
      });
      const left = ids();
      await promote();
      return before.filter((one) => !left.includes(one));
    });
  }

  /** Moves a package, and the others of its build, to a kept version. It warns of what breaks, and goes ahead. */
  rollBack(repoArch: RepoArch, name: string, version: string): Promise<Rollback> {
    const { repository, facts, distribution, verifies } = this.#parts;
    return this.#verifier.change(async (promote) => {
      const moves = planRollback(repository, repoArch, name, version);
      const files = moves.map(({ to }) => to);
      const task = { ...repoArch, files, indexPath: distribution.pathOf(repoArch.arch) };
      const preview =
        verifies && (await facts.whenKnown(() => repository.tasks.run('previewRollback', task)));
      const reports = preview ? preview.reports : [];
      const result = repository.transact(() => {
        this.#promoter.noteBreakage(repoArch.arch, reports);
        return applyRollback(repository.files, moves);
      });
      await promote();
      return {
        name,
        version,
        ...result,
        ...(reports.length > 0 && { warnings: reports.map(({ text }) => text) }),
      };
    });
  }

  #demand(id: number, admit: Admit): Build {
    const build = this.#parts.builds.list().find((one) => one.id === id);
    if (!build)
      throw new HttpError(404, `There is no staged build ${id}. \`vieter staging list\` shows what waits.`);
    admit(build);
    return build;
  }
}
