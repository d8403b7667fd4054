import type { FastifyInstance } from 'fastify';
import { readTargetFields, TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import type { Target } from '../../../shared/api/types.js';
import { maskCredentials } from '../../../shared/util/text.js';
import { targetFor, targetsFor } from '../access/views.js';
import { envelope } from '../http/answers.js';
import { rejectIfProblem } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import type { Services } from '../services.js';
import type { TargetInput } from '../store/targets.js';
import { addTarget, editTarget, inputProblem } from './target-changes.js';
import { missingFileProblem } from './target-files.js';
import { removeTargets } from './target-removal.js';
import type { ApiVersion } from './versions.js';

export function addTargetRoutes(app: FastifyInstance, services: Services, api: ApiVersion): void {
  const { targets } = services;
  const path = api.targetsPath;
  const named = (parameters: Params): Target => targets.demand(parameters.count('id'));

  app.get(path, async ({ parameters, caller }) => {
    const [repo, arch, query] = ['repo', 'arch', 'query'].map((name) => parameters.text(name));
    return envelope(targetsFor(caller, services, { repo, arch, query }, parameters.paging()).map(api.target));
  });

  app.get(`${path}/:id`, async ({ parameters, caller }) =>
    envelope(api.target(targetFor(caller, named(parameters)))),
  );

  app.post(path, async ({ parameters }) => {
    const id = await createTarget(services, parameters);
    return api.added(id, `Added target ${id}.`);
  });

  app.patch(`${path}/:id`, async ({ parameters }) => {
    const target = await updateTarget(services, parameters.count('id'), parameters);
    return envelope(api.target(target));
  });

  for (const [action, paused] of Object.entries({ pause: true, resume: false })) {
    app.post(`${path}/:id/${action}`, async (request) => {
      const target = named(request.parameters);
      pauseTarget(services, target, paused);
      return envelope(api.target({ ...target, paused }));
    });
  }

  app.delete(`${path}/:id`, async ({ parameters }) => {
    const target = named(parameters);
    await removeTargets(services, () => [named(parameters)], parameters.flag('packages'));
    return envelope(api.target(target));
  });
}

/** Resolves to the new target's id. */
export async function createTarget(services: Services, parameters: Params): Promise<number> {
  const { config, log, repository, changeFeed } = services;
  for (const { name, required } of TARGET_FIELDS) if (required) parameters.required(name);
  const input = readTarget(parameters);
  if (input.archs.length === 0) input.archs = [config.default_arch];
  if (!parameters.given('review')) input.review = config.default_review;
  const id = await repository.change((changes) => {
    rejectIfProblem(missingFileProblem(services, input));
    return addTarget(services, changes, input);
  });
  changeFeed.targetsChanged();
  log.info(`Added target ${id}: ${maskCredentials(input.url)} for ${input.repo}`);
  return id;
}

export async function updateTarget(services: Services, id: number, parameters: Params): Promise<Target> {
  const { log, targets, repository, changeFeed } = services;
  const target = await repository.change((changes) => {
    const before = targets.demand(id);
    const input = readTarget(parameters, before);
    rejectIfProblem(missingFileProblem(services, input, before));
    return editTarget(services, changes, before, input);
  });
  changeFeed.targetsChanged();
  log.info(`Changed target ${target.id}`);
  return target;
}

export function pauseTarget({ targets, changeFeed, log }: Services, { id }: Target, paused: boolean): void {
  targets.setPaused(id, paused);
  changeFeed.targetsChanged();
  log.info(`${paused ? 'Paused' : 'Resumed'} target ${id}`);
}

/** Reads and checks a target's fields. One that the request leaves out keeps its value from `base`. */
function readTarget(parameters: Params, base?: Target): TargetInput {
  const fields = readTargetFields((name) => parameters.given(name) ?? base?.[name]);
  const keepsArchs = base && parameters.given('arch') === undefined;
  const archs = keepsArchs ? base.arch.map(({ value }) => value) : parameters.list('arch');
  rejectIfProblem(inputProblem({ ...fields, archs }));
  return { ...fields, archs };
}
