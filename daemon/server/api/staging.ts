import { randomUUID } from 'node:crypto';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { SetContents } from '../../../shared/api/staging.js';
import { archProblem, packageNameProblem, repoProblem } from '../../../shared/names.js';
import { plural, quote } from '../../../shared/util/text.js';
import { stagingFor } from '../access/views.js';
import { envelope } from '../http/answers.js';
import { HttpError, rejectIfProblem } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import { readBody, readJsonBody } from '../http/request-body.js';
import { sendBuffer, sendFile } from '../http/send-file.js';
import { demandApproval } from '../review/demand-approval.js';
import type { Services } from '../services.js';
import type { SetName } from '../staging/set-uploads.js';
import type { Build } from '../staging/staged-builds.js';
import { stagedDatabase } from '../staging/staged-database.js';

const LARGEST_COMMIT_BYTES = 2 * 1024 ** 2;

const texts = z.array(z.string());
const setContents: z.ZodType<SetContents> = z.object({
  packages: texts,
  verify: z.boolean().optional(),
  arch: z.string().optional(),
  outputs: texts.optional(),
  linked: z.array(z.tuple([z.string(), z.string()])).optional(),
  against: z.array(z.number().int()).optional(),
  seen: texts.optional(),
});

export function setNameIn(parameters: Params): SetName {
  const [repo, set_name] = [parameters.text('repo'), parameters.required('set')];
  rejectIfProblem(repoProblem(repo));
  if (/^[\w.-]{1,64}$/.test(set_name)) return { repo, set_name, target_id: parameters.count('target') };
  throw new HttpError(
    400,
    `The set ${quote(set_name)} is not allowed. Use up to 64 letters, digits and ._-.`,
  );
}

export function addStagingRoutes(app: FastifyInstance, services: Services): void {
  const { config, log, state, targets, repository, staging, stagedBuilds } = services;
  const admitFor =
    ({ caller }: FastifyRequest) =>
    ({ repo }: Build): void =>
      caller.demandRepo(repo);

  app.post('/api/v1/repos/:repo/sets', async ({ parameters }, reply) => {
    const set = setNameIn(parameters);
    const contents = await readJsonBody(reply.raw, LARGEST_COMMIT_BYTES, setContents, "a set's contents");
    const target = set.target_id ? targets.demand(set.target_id, 400) : undefined;
    if (target)
      rejectIfProblem(
        archProblem(contents.arch ?? '') ?? contents.outputs?.map(packageNameProblem).find(Boolean),
      );
    if (target) demandApproval(services, target.id, parameters);
    const result = await staging.commit({ ...contents, ...set, target, force: parameters.flag('force') });
    for (const { arch, findings } of result.staged)
      log.warn(`Staged ${contents.packages.join(', ')} in ${set.repo} for ${arch}: ${findings.join('; ')}`);
    return envelope(result);
  });

  app.get('/api/v1/staging', async ({ caller }) => {
    await staging.verifier.upToDate();
    return envelope(stagingFor(caller, services));
  });

  app.post('/api/v1/staging/builds/:id/release', async (request) => {
    await staging.overrides.release(request.parameters.count('id'), admitFor(request));
    return envelope('');
  });

  app.delete('/api/v1/staging/builds/:id', async (request) => {
    const dropped = await staging.overrides.drop(request.parameters.count('id'), admitFor(request));
    log.info(`Dropped ${plural(dropped.length, 'staged build')}`);
    return envelope({ dropped });
  });

  app.get('/api/v1/staging/files/:arch/:from/:name', async ({ parameters, caller }, reply) => {
    const repoArch = { repo: parameters.text('from'), arch: parameters.text('arch') };
    const name = parameters.text('name');
    const visible = stagingFor(caller, services).sets.flatMap((set) => set.builds.map(({ id }) => id));
    const ids = parameters
      .list('builds')
      .map(Number)
      .filter((id) => visible.includes(id));
    const builds = stagedBuilds
      .list(repoArch.arch)
      .filter(({ id, repo }) => ids.includes(id) && repo === repoArch.repo);
    if (builds.length === 0) caller.demandRepo(repoArch.repo);
    const file = builds.flatMap(({ files }) => files).find(({ filename }) => filename === name);
    const type = 'application/octet-stream';
    if (file)
      await sendFile(reply.hijack().raw, repository.archives.pathOf(file.sha256), {
        tag: file.sha256,
        type,
      }).catch(() => reply.raw.destroy());
    else if (builds.length > 0 && name === `${repoArch.repo}.db`)
      sendBuffer(reply.hijack().raw, stagedDatabase(state, repoArch, builds), { tag: randomUUID(), type });
    else throw new HttpError(404, `None of those staged builds has ${quote(name)}.`);
  });

  app.put('/api/v1/distribution/:arch', async ({ parameters }, reply) => {
    const arch = parameters.text('arch');
    rejectIfProblem(archProblem(arch));
    const packages = await staging.setDistribution(arch, readBody(reply.raw, config.max_upload_size));
    log.info(`Indexed ${plural(packages, 'package')} of the distribution for ${arch}`);
    return envelope({ packages });
  });
}
