import type { FastifyInstance } from 'fastify';
import { archProblem, packageNameProblem, repoProblem } from '../../../shared/names.js';
import { envelope } from '../http/answers.js';
import { HttpError, rejectIfProblem } from '../http/http-error.js';
import { readBody } from '../http/request-body.js';
import type { Upload } from '../repository/publications.js';
import { demandApproval } from '../review/demand-approval.js';
import type { Services } from '../services.js';
import { PACKAGES, repoArchOf } from './repos.js';
import { setNameIn } from './staging.js';

export function addChangeRoutes(app: FastifyInstance, services: Services): void {
  const { config, log, targets, repository, staging } = services;
  app.post('/:repo/publish', async ({ parameters, caller }, reply) => {
    const repo = parameters.text('repo');
    rejectIfProblem(repoProblem(repo));
    const targetId = parameters.count('target');
    if (targetId) targets.demand(targetId, 400);
    const review = targetId ? demandApproval(services, targetId, parameters) : undefined;
    const sender: Upload = {
      uploader: caller.name,
      target_id: targetId,
      build: targetId && parameters.text('build') ? parameters.id('build') : '',
      approval: review && {
        id: review.id,
        rule: review.rule,
        decided_by: review.decided_by,
        decided_at: review.decided_at,
      },
    };
    const publisher = targetId ? { targetId, force: parameters.flag('force') } : undefined;
    const content = readBody(reply.raw, config.max_upload_size);
    if (parameters.text('set')) return envelope(await staging.upload(setNameIn(parameters), content, sender));
    const published = await repository.publish(repo, content, publisher, sender);
    log.info(`Published ${published.name} ${published.version} in ${repo} for ${published.archs.join(', ')}`);
    return envelope(published);
  });

  app.post(`${PACKAGES}/:name/rollback`, async ({ parameters }) => {
    const repoArch = repoArchOf(parameters);
    const result = await staging.overrides.rollBack(
      repoArch,
      parameters.text('name'),
      parameters.word('version'),
    );
    log.info(`Rolled ${result.name} back to ${result.version} in ${repoArch.repo}/${repoArch.arch}`);
    return envelope(result);
  });

  app.put('/api/v1/targets/:id/outputs', async ({ parameters }) => {
    for (const name of ['repo', 'arch']) parameters.required(name);
    // An empty list removes every package, so `names` may be empty but not absent.
    if (parameters.given('names') === undefined) parameters.required('names');
    const repoArch = repoArchOf(parameters);
    const names = parameters.word('names').split(',').filter(Boolean);
    rejectIfProblem(
      repoProblem(repoArch.repo) ?? archProblem(repoArch.arch) ?? names.map(packageNameProblem).find(Boolean),
    );
    demandApproval(services, parameters.count('id'), parameters);
    const removed = await repository.change((changes) =>
      changes.setOutputs(targets.demand(parameters.count('id')), repoArch, names),
    );
    for (const name of removed)
      log.info(`Removed ${name} from ${repoArch.repo}/${repoArch.arch}: no longer built`);
    return envelope({ removed });
  });

  for (const path of ['/:repo', '/:repo/:arch', '/:repo/:arch/:name']) {
    app.delete<{ Params: { repo: string; arch?: string; name?: string } }>(path, async (request) => {
      const { repo, arch, name } = request.params;
      // If a script's variable is unset, `DELETE /repo/arch/$name` must not remove the whole architecture.
      if (name === undefined && request.url.split('?', 1)[0]?.endsWith('/')) {
        throw new HttpError(
          400,
          'The path ends in a slash, as if a name were missing. Add the name, or drop the slash.',
        );
      }
      await repository.change((changes) =>
        arch === undefined || name === undefined
          ? changes.removeArchs(repo, arch)
          : changes.removePackage({ repo, arch }, name),
      );
      const message = `Removed ${[repo, arch, name].filter(Boolean).join('/')}`;
      log.info(message);
      return envelope('', `${message}.`);
    });
  }
}
