import type { FastifyInstance } from 'fastify';
import { isSameRecipe } from '../../../shared/api/same-recipe.js';
import { readTargetFields } from '../../../shared/api/target-fields.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { packageNameProblem } from '../../../shared/names.js';
import { maskCredentials } from '../../../shared/util/text.js';
import { envelope } from '../http/answers.js';
import { HttpError, rejectIfProblem } from '../http/http-error.js';
import type { Services } from '../services.js';
import { EVERY_ROW } from '../store/state.js';
import type { TargetInput } from '../store/targets.js';
import { queueBuilds } from './jobs.js';
import { addTarget, inputProblem } from './target-changes.js';

/** Lets a daemon add a target for a dependency that a build lacked. Its first recipe always waits for a person. */
export function addDependencyRoute(app: FastifyInstance, services: Services): void {
  const { log, targets, reviews, repository, changeFeed } = services;

  app.post('/api/v1/targets/:id/dependencies', async ({ parameters }) => {
    const [url, name] = [parameters.required('url'), parameters.required('name')];
    rejectIfProblem(packageNameProblem(name));
    // The recipe is fetched before anyone has approved it, so it can't be on the daemon's own disk.
    if (!/^https?:\/\//.test(url)) throw new HttpError(400, "A dependency's url must be an http(s) one.");

    const added = await repository.change((changes) => {
      const dependent = targets.demand(parameters.count('id'));
      const input = dependencyOf(dependent, url);
      rejectIfProblem(inputProblem(input));
      const others = targets.list({ repo: dependent.repo }, EVERY_ROW);
      if (others.some((other) => isSameRecipe(other, input))) return undefined;
      const id = addTarget(services, changes, input);
      reviews.holdFirstRecipe(
        id,
        `It is new: ${input.needed_by} needs ${name}, which no repository has. Anyone can register a missing name on the AUR.`,
      );
      return targets.demand(id);
    });
    if (!added) return envelope(null);
    changeFeed.targetsChanged();
    log.info(`Added target ${added.id}: ${maskCredentials(url)}, which ${added.needed_by} needs`);
    queueBuilds(services, added, '', false);
    return envelope(added);
  });
}

function dependencyOf(dependent: Target, url: string): TargetInput {
  const { repo, schedule, min_age } = dependent;
  const review = dependent.review === 'all' ? 'all' : 'risky';
  const given: Record<string, string> = {
    url,
    repo,
    schedule,
    review,
    min_age,
    needed_by: targetName(dependent),
  };
  return { ...readTargetFields((name) => given[name]), archs: dependent.arch.map(({ value }) => value) };
}
