import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { AppliedTarget } from '../../../shared/api/apply.js';
import { TARGET_FIELDS, type TargetFields } from '../../../shared/api/target-fields.js';
import { targetName } from '../../../shared/api/target-name.js';
import { REVIEW_LEVELS } from '../../../shared/review/settings.js';
import { parseJson } from '../../../shared/util/json.js';
import { quote } from '../../../shared/util/text.js';
import { type PlannedTarget, planTargets, rejectAt } from '../apply/plan.js';
import { envelope } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { readSmallBody } from '../http/request-body.js';
import type { Changes } from '../repository/changes.js';
import type { Services } from '../services.js';
import { EVERY_ROW } from '../store/state.js';
import { addTarget, editTarget, removeTarget } from './target-changes.js';
import { missingFileProblem } from './target-files.js';

const LARGEST_BODY_BYTES = 16 * 1024 ** 2;

const bodyShape = z.object({
  targets: z.array(
    z.object({
      source: z.string().optional(),
      fields: z.record(z.string(), z.string()),
      default_review: z.enum(REVIEW_LEVELS).optional(),
      arch: z.array(z.string()).optional(),
      paused: z.boolean().default(false),
    }),
  ),
  /** The checksums of files that the client has yet to upload, which a dry run takes as present. */
  uploads: z.array(z.string()).default([]),
});

export function addApplyRoute(app: FastifyInstance, services: Services): void {
  const { config, targets, repository, logs, changeFeed, log } = services;

  app.post('/api/v1/targets/apply', async ({ parameters, caller }, reply) => {
    const [prune, isDryRun] = [parameters.flag('prune'), parameters.flag('dry_run')];
    const body = bodyShape.safeParse(parseJson(`${await readSmallBody(reply.raw, LARGEST_BODY_BYTES)}`)).data;
    if (!body)
      throw new HttpError(400, 'The body must be JSON: {"targets": [{"fields": {"url": …, "repo": …}}]}.');
    const wanted = body.targets.map((target, index) => {
      const { source = `Entry ${index + 1}`, fields } = target;
      const unknown = Object.keys(fields).find((key) => !TARGET_FIELDS.some(({ name }) => name === key));
      rejectAt(
        source,
        unknown && `This server cannot store a target's ${quote(unknown)}. Upgrade it, or leave that out.`,
      );
      caller.demandRepo(fields.repo ?? '', `the target at ${source}`);
      return { default_review: config.default_review, ...target, source };
    });

    const logFiles: string[] = [];
    const applied = await repository.change((changes) => {
      const existing = targets.list({ repo: caller.repo }, EVERY_ROW);
      const planned = planTargets(wanted, existing, { defaultArch: config.default_arch, prune });
      for (const { source, input, before } of planned)
        rejectAt(source, missingFileProblem(services, input, before, isDryRun ? body.uploads : []));

      const listed = new Set(planned.map(({ before }) => before));
      return [
        ...planned.map((one) => {
          const { input, before, changed } = one;
          const action = before ? (changed.length > 0 ? 'changed' : 'unchanged') : 'added';
          const id = isDryRun || action === 'unchanged' ? before?.id : store(services, changes, one);
          return describe(action, id ?? null, input, changed);
        }),
        ...existing
          .filter((target) => !listed.has(target))
          .map((target) => {
            // The farm adds dependencies by itself, and would add a removed one again.
            const goes = prune && !target.needed_by;
            if (goes && !isDryRun) logFiles.push(...removeTarget(services, changes, target));
            return describe(goes ? 'removed' : 'unlisted', target.id, target);
          }),
      ];
    });

    const done = applied.filter(({ action }) => !isDryRun && action !== 'unchanged' && action !== 'unlisted');
    if (done.length > 0) changeFeed.targetsChanged();
    await logs.removeFiles(logFiles);
    for (const { action, id, name } of done)
      log.info(`Applied a file, which ${action} target ${id} (${name})`);
    return envelope(applied);
  });
}

function store(services: Services, changes: Changes, { input, paused, before }: PlannedTarget): number {
  if (!before) return addTarget(services, changes, input, paused);
  services.targets.setPaused(before.id, paused);
  return editTarget(services, changes, before, input).id;
}

function describe(
  action: AppliedTarget['action'],
  id: number | null,
  target: TargetFields,
  fields: string[] = [],
): AppliedTarget {
  return { action, id, name: targetName(target), repo: target.repo, fields };
}
