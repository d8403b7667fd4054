import type { FastifyInstance } from 'fastify';
import { targetName } from '../../../shared/api/target-name.js';
import type { RemovedTarget, Target } from '../../../shared/api/types.js';
import { envelope } from '../http/answers.js';
import { unneededTargets } from '../repository/unneeded-targets.js';
import type { Services } from '../services.js';
import { EVERY_ROW } from '../store/state.js';
import { removeTarget } from './target-changes.js';

const UP_TO_DATE_OUTCOMES = ['published', 'skipped', 'passed'];

/** Removes the targets that `choose` gives, with their logs. It is called inside the one transaction. */
export async function removeTargets(
  services: Services,
  choose: () => Target[],
  withPackages: boolean,
): Promise<Target[]> {
  const { log, logs, repository, changeFeed } = services;
  const { chosen, logFiles } = await repository.change((changes) => {
    const chosen = choose();
    const logFiles = chosen.flatMap((target) => {
      if (withPackages) changes.removePackagesOf(target);
      return removeTarget(services, changes, target);
    });
    return { chosen, logFiles };
  });
  changeFeed.targetsChanged();
  await logs.removeFiles(logFiles);
  for (const { id } of chosen) log.info(`Removed target ${id}${withPackages ? ' and its packages' : ''}`);
  return chosen;
}

export function addTargetRemovalRoutes(app: FastifyInstance, services: Services): void {
  const { targets, repository, activity } = services;

  app.get('/api/v1/targets/:id/packages', async ({ parameters }) =>
    envelope(repository.queries.namesOwnedBy(targets.demand(parameters.count('id')))),
  );

  app.post('/api/v1/targets/prune', async ({ parameters, caller }) => {
    const isUpToDate = (target: Target): boolean =>
      activity.statusView
        .statusOf(target)
        .every(({ outcome, phase }) => phase === 'idle' && UP_TO_DATE_OUTCOMES.includes(outcome));
    let removed: RemovedTarget[] = [];
    const choose = (): Target[] => {
      const all = targets.list({}, EVERY_ROW);
      const chosen = unneededTargets(all, repository.queries.relations(), isUpToDate).filter(({ repo }) =>
        caller.reaches(repo),
      );
      removed = chosen.map((target) => ({
        ...{ id: target.id, name: targetName(target), repo: target.repo },
        packages: repository.queries.namesOwnedBy(target),
      }));
      return chosen;
    };
    if (parameters.flag('dry_run')) choose();
    else await removeTargets(services, choose, true);
    return envelope(removed);
  });
}
