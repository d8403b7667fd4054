import type { FastifyInstance } from 'fastify';
import { readTargetFields, TARGET_FIELDS, targetProblem } from '../../../shared/api/target-fields.js';
import type { Target } from '../../../shared/api/types.js';
import { maskCredentials } from '../../../shared/util/text.js';
import { envelope } from '../http/answers.js';
import { HttpError, rejectIfProblem } from '../http/http-error.js';
import { Parameters } from '../http/parameters.js';
import type { Services } from '../services.js';
import type { TargetInput, Targets } from '../store/targets.js';
import type { ApiVersion } from './versions.js';

/** `status` is 404 for an id in the path, and 400 for one in the query. */
export function demandTarget(targets: Targets, id: number, status: 400 | 404): Target {
  const target = targets.find(id);
  if (!target)
    throw new HttpError(status, `There is no target ${id}. \`vieter targets list\` shows the ids.`);
  return target;
}

export function addTargetRoutes(app: FastifyInstance, services: Services, api: ApiVersion): void {
  const { config, log, targets, logs, jobs, repository, changeFeed } = services;
  const path = api.targetsPath;
  const named = (parameters: Parameters): Target => demandTarget(targets, parameters.count('id'), 404);

  app.get(path, async (request) => {
    const parameters = new Parameters(request);
    const filter = {
      repo: parameters.text('repo'),
      arch: parameters.text('arch'),
      query: parameters.text('query'),
    };
    return envelope(targets.list(filter, parameters.page()).map(api.target));
  });

  app.get(`${path}/:id`, async (request) => envelope(api.target(named(new Parameters(request)))));

  app.post(path, async (request) => {
    const parameters = new Parameters(request);
    for (const { name, required } of TARGET_FIELDS) if (required) parameters.required(name);
    const input = readTarget(parameters);
    if (input.archs.length === 0) input.archs = [config.default_arch];
    const id = await repository.change((changes) => {
      const added = targets.add(input);
      changes.syncDatabases(undefined, targets.find(added));
      if (config.build_new_targets) jobs.queue(added, input.archs, false);
      return added;
    });
    changeFeed.targetsChanged();
    log.info(`Added target ${id}: ${maskCredentials(input.url)} for ${input.repo}`);
    return api.added(id, `Added target ${id}.`);
  });

  app.patch(`${path}/:id`, async (request) => {
    const parameters = new Parameters(request);
    const target = await repository.change((changes) => {
      const before = named(parameters);
      targets.update(before.id, readTarget(parameters, before));
      const after = named(parameters);
      changes.syncDatabases(before, after);
      return after;
    });
    changeFeed.targetsChanged();
    log.info(`Changed target ${target.id}`);
    return envelope(api.target(target));
  });

  for (const [action, paused] of [
    ['pause', true],
    ['resume', false],
  ] as const) {
    app.post(`${path}/:id/${action}`, async (request) => {
      const target = named(new Parameters(request));
      targets.setPaused(target.id, paused);
      changeFeed.targetsChanged();
      log.info(`${paused ? 'Paused' : 'Resumed'} target ${target.id}`);
      return envelope(api.target({ ...target, paused }));
    });
  }

  app.delete(`${path}/:id`, async (request) => {
    const parameters = new Parameters(request);
    const { target, logFiles } = await repository.change((changes) => {
      const target = named(parameters);
      const logFiles = logs.filesOf(target.id);
      targets.remove(target.id);
      changes.syncDatabases(target, undefined);
      return { target, logFiles };
    });
    changeFeed.targetsChanged();
    await logs.removeFiles(logFiles);
    log.info(`Removed target ${target.id}`);
    return envelope(api.target(target));
  });
}

/** The given fields, over those of `base`, and checked. */
function readTarget(parameters: Parameters, base?: Target): TargetInput {
  const fields = readTargetFields((name) => parameters.given(name) ?? base?.[name]);
  const keepsArchs = base && parameters.given('arch') === undefined;
  const archs = keepsArchs ? base.arch.map(({ value }) => value) : parameters.list('arch');
  rejectIfProblem(targetProblem(fields, archs));
  if (archs.includes('any'))
    throw new HttpError(
      400,
      'A target\'s arch names the machines that build it, so it can\'t be "any". Leave it out.',
    );
  return { ...fields, archs };
}
