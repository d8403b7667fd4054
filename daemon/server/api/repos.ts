import type { FastifyInstance } from 'fastify';
import type { RepoArch } from '../../../shared/api/types.js';
import { archProblem, packageNameProblem, repoProblem } from '../../../shared/names.js';
import { quote } from '../../../shared/util/text.js';
import { envelope } from '../http/answers.js';
import { HttpError, rejectIfProblem } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import { readBody } from '../http/request-body.js';
import { noSuchRepo } from '../repository/changes.js';
import type { Upload } from '../repository/publications.js';
import { demandApproval } from '../review/demand-approval.js';
import type { Services } from '../services.js';
import { setNameIn } from './staging.js';

const PACKAGES = '/api/v1/repos/:repo/:arch/packages';

const repoArchOf = (parameters: Params): RepoArch => ({
  repo: parameters.word('repo'),
  arch: parameters.text('arch'),
});

export function addListingRoutes(app: FastifyInstance, { repository }: Services): void {
  const { queries, databases } = repository;
  app.get('/api/v1/repos', async () => envelope(queries.repos()));

  app.get('/api/v1/repos/:repo', async (request) => {
    const name = request.parameters.text('repo');
    const archs = queries.archs(name);
    if (archs.length === 0) throw noSuchRepo(name);
    return envelope({ name, archs });
  });

  app.get(PACKAGES, async ({ parameters }) => {
    const repoArch = repoArchOf(parameters);
    if (!databases.has(repoArch)) throw noSuchRepo(repoArch.repo, repoArch.arch);
    return envelope(queries.packages(repoArch, parameters.text('query'), parameters.paging()));
  });

  app.get(`${PACKAGES}/:name`, async ({ parameters }) => {
    const [repoArch, name] = [repoArchOf(parameters), parameters.text('name')];
    const details = queries.details(repoArch, name);
    if (!details)
      throw new HttpError(
        404,
        `${quote(`${repoArch.repo}/${repoArch.arch}`)} never had a package ${quote(name)}.`,
      );
    return envelope(details);
  });

  app.get(`${PACKAGES}/:name/files`, async ({ parameters }) => {
    const [repoArch, name] = [repoArchOf(parameters), parameters.text('name')];
    const paths = await queries.paths(repoArch, name);
    if (paths) return envelope(paths);
    throw new HttpError(404, `${quote(`${repoArch.repo}/${repoArch.arch}`)} has no package ${quote(name)}.`);
  });
}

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
