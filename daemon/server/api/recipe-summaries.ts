import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { AUR_NOTICE_KINDS, describeAurNotice } from '../../../shared/api/aur-notice.js';
import type { RecipeSummary } from '../../../shared/api/recipe-summary.js';
import { targetName } from '../../../shared/api/target-name.js';
import { parseJson } from '../../../shared/util/json.js';
import { ofOwnTargets } from '../access/repo-limits.js';
import { envelope } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { readSmallBody } from '../http/request-body.js';
import type { Services } from '../services.js';

const LARGEST_BODY_BYTES = 1024 ** 2;

const names = z.array(z.string());
const source = z.object({ url: z.string(), branch: z.string() });
const summaries: z.ZodType<RecipeSummary[]> = z.array(
  z.object({
    format: z.literal(1),
    target_id: z.number().int(),
    arch: z.string(),
    sources: z.array(source),
    offers: names,
    depends: names,
    missing: names,
    aur_notice: z.object({ kind: z.enum(AUR_NOTICE_KINDS), package: z.string() }).nullish(),
    built: z
      .object({
        commit: z.string(),
        heads: z.array(source.extend({ commit: z.string() })),
        unwatched: z.boolean(),
        links_to: names,
      })
      .optional(),
  }),
);

export function addRecipeSummaryRoute(app: FastifyInstance, services: Services): void {
  app.put('/api/v1/recipe-summaries', async ({ caller }, reply) => {
    const body = await readSmallBody(reply.raw, LARGEST_BODY_BYTES);
    const list = summaries.safeParse(parseJson(body.toString())).data;
    if (!list) throw new HttpError(400, 'The body is not a list of recipe summaries.');
    const own = ofOwnTargets(list, caller, services);
    services.summaries.put(own);
    services.state.transaction(() => {
      for (const summary of own) recordAurNotice(services, summary);
    });
    return envelope('');
  });
}

function recordAurNotice(services: Services, { target_id, arch, aur_notice: notice }: RecipeSummary): void {
  const { aurNotices, targets, announce } = services;
  if (notice === null) aurNotices.clear(target_id, arch);
  if (!notice || !aurNotices.put(target_id, arch, notice)) return;
  const target = targets.demand(target_id);
  announce({
    event: notice.kind,
    target,
    subject: targetName(target),
    ...describeAurNotice(notice, target_id),
    lines: notice.package ? [notice.package] : [],
  });
}
