import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { decodeFiles, encodeFiles, type Proposal, REVIEW_STATES } from '../../../shared/api/reviews.js';
import { filesProblem, MODES, MOST_RECIPE_BYTES } from '../../../shared/review/recipe-files.js';
import { REVIEW_LEVELS } from '../../../shared/review/settings.js';
import { visible } from '../../../shared/review/visible.js';
import { envelope } from '../http/answers.js';
import { rejectIfProblem } from '../http/http-error.js';
import { readJsonBody } from '../http/request-body.js';
import { approveByPerson, recordProposal, rejectByPerson } from '../review/decisions.js';
import { listedReview, reviewDetails, reviewOfTarget } from '../review/views.js';
import type { Services } from '../services.js';

const PATH = '/api/v1/reviews';
/** Base64 adds a third, and the paths the rest. */
const LARGEST_PROPOSAL_BYTES = MOST_RECIPE_BYTES * 1.5;

const hash = z.string().regex(/^[\da-f]{1,64}$/);
const text = z.string().max(10_000).transform(visible);
const proposal: z.ZodType<Proposal> = z.object({
  commit: hash,
  fingerprint: hash,
  version: text,
  reasons: z.array(text).max(1000),
  maintainers: z.array(text).max(1000).nullable(),
  files: z
    .array(z.object({ path: z.string(), mode: z.enum(MODES), content: z.string() }))
    .transform(decodeFiles),
  level: z.enum(REVIEW_LEVELS),
  compared_with: z.number().int(),
  first_rule: z.enum(['added', 'published']).optional(),
  provisional: z.boolean(),
  still_maturing: z.array(z.number()),
});

export function addReviewRoutes(app: FastifyInstance, services: Services): void {
  const { reviews, targets } = services;
  app.get(PATH, async ({ parameters, caller }) => {
    const state = parameters.choice('state', [...REVIEW_STATES, 'any']);
    const chosen = state === 'any' ? REVIEW_STATES : [state || 'held', state || 'maturing'];
    const filter = { states: chosen, target: parameters.count('target'), repo: caller.repo };
    return envelope(
      reviews.list(filter, parameters.paging()).map((review) => listedReview(services, review)),
    );
  });

  app.get(`${PATH}/:id`, async ({ parameters }) =>
    envelope(await reviewDetails(services, parameters.count('id'))),
  );

  app.get(`${PATH}/:id/files`, async ({ parameters }) =>
    envelope(encodeFiles(reviews.files(reviews.demand(parameters.count('id')).id))),
  );

  for (const [verb, decide] of Object.entries({ approve: approveByPerson, reject: rejectByPerson })) {
    app.post(`${PATH}/:id/${verb}`, async ({ parameters, caller }) =>
      envelope(listedReview(services, decide(services, parameters.count('id'), caller.name))),
    );
  }

  app.get('/api/v1/targets/:id/review', async ({ parameters }) =>
    envelope(reviewOfTarget(services, targets.demand(parameters.count('id')))),
  );

  app.post('/api/v1/targets/:id/review', async ({ parameters, caller }, reply) => {
    const found = await readJsonBody(reply.raw, LARGEST_PROPOSAL_BYTES, proposal, 'a proposed recipe');
    rejectIfProblem(filesProblem(found.files));
    const target = targets.demand(parameters.count('id'));
    recordProposal(services, target, found, caller.name);
    return envelope(reviewOfTarget(services, target));
  });
}
