import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { JobChanges } from '../../../shared/api/activity.js';
import type { QueuedJob, Target } from '../../../shared/api/types.js';
import { parseJson } from '../../../shared/util/json.js';
import { quote } from '../../../shared/util/text.js';
import { envelope, whenGone } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { readSmallBody } from '../http/request-body.js';
import type { Services } from '../services.js';

const PATH = '/api/v1/jobs/queue';
const LONGEST_WAIT_SECONDS = 60;
const LARGEST_BATCH_BYTES = 1024 ** 2;

const batch = z.array(z.object({ target: z.number().int(), arch: z.string().default('') }));

export function addJobRoutes(app: FastifyInstance, services: Services): void {
  const { config, state, targets, jobs, changeFeed } = services;
  app.post(PATH, async ({ parameters }) => {
    const target = targets.demand(parameters.requiredCount('target'), 400);
    return envelope(
      queueBuilds(
        services,
        target,
        parameters.text('arch'),
        parameters.flag('force'),
        parameters.flag('clean'),
      ),
    );
  });

  app.post('/api/v1/jobs/batch', async ({ parameters, caller }, reply) => {
    const body = await readSmallBody(reply.raw, LARGEST_BATCH_BYTES);
    const requests = batch.safeParse(parseJson(body.toString())).data;
    if (!requests) throw new HttpError(400, 'The body must be a JSON list of {"target": ID, "arch": NAME}.');
    const queued = state.transaction(() =>
      requests.flatMap(({ target: id, arch }) => {
        const target = targets.demand(id, 400);
        caller.demandRepo(target.repo, `target ${id}`);
        return queueBuilds(services, target, arch, parameters.flag('force'), parameters.flag('clean'));
      }),
    );
    return envelope(queued);
  });

  app.get('/api/v1/jobs/changes', async ({ parameters }, reply) => {
    if (changeFeed.isClosed) throw new HttpError(503, 'The server is stopping.');
    // The wait stays below client_timeout, at which the server drops a silent connection.
    const wait = Math.min(parameters.count('wait'), LONGEST_WAIT_SECONDS, config.client_timeout / 2);
    const changes = await changeFeed.after(parameters.text('cursor'), wait * 1000, whenGone(reply.raw));
    return envelope({ ...changes, jobs: jobs.pending('') } satisfies JobChanges);
  });

  app.post('/api/v1/targets/:id/cancel', async ({ parameters }) => {
    const target = targets.demand(parameters.count('id'));
    return envelope({ dropped: cancelBuilds(services, target, parameters.text('arch')) });
  });

  app.get(PATH, async (request) => envelope(jobs.pending(request.parameters.text('arch'))));

  app.delete(`${PATH}/:id`, async (request) => {
    const id = request.parameters.count('id');
    if (!jobs.acknowledge(id))
      throw new HttpError(404, `There is no job ${id}. It was acknowledged, or replaced.`);
    return envelope('');
  });
}

/** An empty `wanted` stands for each of the target's architectures. */
export function queueBuilds(
  { jobs, changeFeed, log }: Services,
  target: Target,
  wanted: string,
  force: boolean,
  clean = false,
): QueuedJob[] {
  const archs = target.arch.map(({ value }) => value).filter((arch) => wanted === '' || arch === wanted);
  if (archs.length === 0) {
    const which = wanted ? quote(wanted) : 'any architecture';
    throw new HttpError(400, `Target ${target.id} is not built for ${which}. Add it to the target's arch.`);
  }
  const queued = jobs.queue(target.id, archs, force, clean);
  changeFeed.jobsQueued();
  log.info(`Queued a build of target ${target.id} for ${archs.join(', ')}`);
  return queued;
}

/** Returns how many requests were dropped. An empty `arch` stands for all. */
export function cancelBuilds({ jobs, changeFeed, log }: Services, { id }: Target, arch: string): number {
  const dropped = jobs.drop(id, arch);
  changeFeed.cancel(id, arch);
  log.info(`Cancelling the builds of target ${id}`);
  return dropped;
}
