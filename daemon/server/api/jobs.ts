import type { FastifyInstance } from 'fastify';
import { envelope } from '../http/answers.js';
import { quote, Refusal } from '../refusal.js';
import type { Services } from '../services.js';
import { Parameters } from './parameters.js';
import { demandTarget } from './targets.js';

const PATH = '/api/v1/jobs/queue';

export function addJobRoutes(app: FastifyInstance, { targets, jobs, log }: Services): void {
  app.post(PATH, async (request) => {
    const parameters = new Parameters(request);
    const target = demandTarget(targets, parameters.requiredCount('target'), 400);
    const wanted = parameters.text('arch');
    const archs = target.arch.map(({ value }) => value).filter((arch) => wanted === '' || arch === wanted);
    if (archs.length === 0) {
      const which = wanted ? quote(wanted) : 'any architecture';
      throw new Refusal(400, `Target ${target.id} is not built for ${which}. Add it to the target's arch.`);
    }
    const queued = jobs.queue(target.id, archs, parameters.flag('force'));
    log.info(`Queued a build of target ${target.id} for ${archs.join(', ')}`);
    return envelope(queued);
  });

  app.get(PATH, async (request) => envelope(jobs.pending(new Parameters(request).text('arch'))));

  app.delete(`${PATH}/:id`, async (request) => {
    const id = new Parameters(request).count('id');
    if (!jobs.acknowledge(id))
      throw new Refusal(404, `There is no job ${id}. It was acknowledged, or replaced.`);
    return envelope('');
  });
}
