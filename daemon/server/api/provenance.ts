import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { BuildProvenance } from '../../../shared/api/publication.js';
import { describeNotice, eventOf, type RecipeNotice } from '../../../shared/api/recipe-notice.js';
import { targetName } from '../../../shared/api/target-name.js';
import { archProblem } from '../../../shared/names.js';
import { printable } from '../../../shared/util/text.js';
import { envelope } from '../http/answers.js';
import { rejectIfProblem } from '../http/http-error.js';
import { readJsonBody } from '../http/request-body.js';
import type { Services } from '../services.js';
import { RecipeNoticeStore } from '../store/recipe-notices.js';

const LARGEST_BODY_BYTES = 1024 ** 2;

const text = z.string().max(4096);
const provenance: z.ZodType<BuildProvenance> = z.object({
  format: z.literal(1),
  recipe: z.object({ url: text, branch: text, path: text, commit: text, fingerprint: text, version: text }),
  sources: z.array(z.object({ url: text, commit: text })),
  builder: text,
  image: z.object({ id: text, base: text }),
  went_back_from: text.optional(),
});
const recipeNotice: z.ZodType<RecipeNotice> = z
  .object({ arch: text, published: text, commit: text, vanished: z.boolean(), replacement: text.optional() })
  .refine(({ vanished, replacement }) => vanished || replacement, 'Give a replacement, or set vanished');

export function addProvenanceRoutes(app: FastifyInstance, services: Services): void {
  const { state, targets, repository, log, announce } = services;
  const notices = new RecipeNoticeStore(state);

  app.get('/api/v1/publications', async ({ parameters, caller }) => {
    const filter = {
      repo: parameters.text('repo') || caller.repo,
      target: parameters.count('target'),
      query: parameters.word('query'),
    };
    return envelope(repository.publications.search(filter, parameters.paging()));
  });

  app.put('/api/v1/targets/:id/builds/:build', async ({ parameters }, reply) => {
    const [target, build] = [targets.demand(parameters.count('id')), parameters.id('build')];
    const body = await readJsonBody(reply.raw, LARGEST_BODY_BYTES, provenance, "a build's provenance");
    repository.publications.recordBuild(target.id, build, body);
    return envelope('');
  });

  app.get('/api/v1/targets/:id/recipe-notices', async ({ parameters }) =>
    envelope(notices.list(targets.demand(parameters.count('id')).id, parameters.paging())),
  );

  app.post('/api/v1/targets/:id/recipe-notices', async ({ parameters }, reply) => {
    const notice = await readJsonBody(reply.raw, LARGEST_BODY_BYTES, recipeNotice, 'a notice');
    const target = targets.demand(parameters.count('id'));
    rejectIfProblem(archProblem(notice.arch));
    const event = eventOf(notice);
    const summary = notice.replacement ? 'went back to an earlier version' : 'lost a commit that was built';
    const lines = describeNotice(notice, target.id);
    const advice = lines.pop() as string;
    state.transaction(() => {
      if (!notices.add(target.id, notice)) return;
      log.warn(printable(`Target ${target.id}: ${lines.join(' ')} ${advice}`));
      announce({ event, target, arch: notice.arch, subject: targetName(target), summary, advice, lines });
    });
    return envelope('');
  });
}
