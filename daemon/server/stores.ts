import { chmod } from 'node:fs/promises';
import type { ServerConfig } from '../../shared/config/keys/server.js';
import type { CleanUp } from '../../shared/util/clean-up.js';
import { makeConfiguredFolder, removeTree, syncPath } from '../../shared/util/files.js';
import { lockFolder } from '../../shared/util/lock.js';
import { Repository, type RepositoryOptions } from './repository/repository.js';
import { ReviewStore } from './review/review-store.js';
import { StagedBuilds } from './staging/staged-builds.js';
import { AurNotices } from './store/aur-notices.js';
import { DeletionHold } from './store/deletion-hold.js';
import { Jobs } from './store/jobs.js';
import { layoutOf } from './store/layout.js';
import { Logs } from './store/logs.js';
import { RecipeSummaries } from './store/recipe-summaries.js';
import { State } from './store/state.js';
import { TargetFiles } from './store/target-files.js';
import { Targets } from './store/targets.js';
import { Tokens } from './store/tokens.js';

/** All that a server keeps on disk. */
export interface Stores {
  state: State;
  targets: Targets;
  targetFiles: TargetFiles;
  jobs: Jobs;
  logs: Logs;
  summaries: RecipeSummaries;
  aurNotices: AurNotices;
  tokens: Tokens;
  reviews: ReviewStore;
  repository: Repository;
  stagedBuilds: StagedBuilds;
  deletionHold: DeletionHold;
}

/** Takes the server's lock, and cleans up after a crash. `cleanUp` closes what was opened, even on failure. */
export async function openStores(
  config: ServerConfig,
  options: RepositoryOptions,
  cleanUp: CleanUp,
): Promise<Stores> {
  const { folder, ...layout } = layoutOf(config.data_dir);
  await makeConfiguredFolder(layout.logs, 'data_dir');
  cleanUp.add(lockFolder(config.data_dir, 'server'));
  // The folder is private because URLs may hold credentials. Some mounts can't set modes, so only warn.
  await chmod(folder, 0o700).catch(() => options.log.warn(`Cannot make ${folder} private to this user`));
  await removeTree(layout.snapshots);
  const state = new State(layout.state);
  cleanUp.add(() => state.close());

  const deletionHold = new DeletionHold(options.log);
  const targets = new Targets(state);
  const targetFiles = new TargetFiles(layout.targetFiles, targets, deletionHold);
  const logs = new Logs(state, layout.logs, deletionHold);
  await logs.sweep();
  await logs.diagnoseOlderFailures();

  const repository = new Repository(state, targets, deletionHold, config, options);
  cleanUp.add(() => repository.close());
  await repository.open();
  await syncPath(config.data_dir);
  return {
    state,
    targets,
    targetFiles,
    jobs: new Jobs(state),
    aurNotices: new AurNotices(state),
    summaries: new RecipeSummaries(state),
    logs,
    tokens: new Tokens(state),
    reviews: new ReviewStore(state),
    repository,
    stagedBuilds: new StagedBuilds(state),
    deletionHold,
  };
}
