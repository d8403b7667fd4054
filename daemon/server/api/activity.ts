import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Heartbeat } from '../../../shared/api/activity.js';
import type { OutputAnswer } from '../../../shared/api/status.js';
import { archProblem } from '../../../shared/names.js';
import { ofOwnTargets } from '../access/repo-limits.js';
import { daemonIdFor, statusFor } from '../access/views.js';
import { explain } from '../activity/explain.js';
import { envelope, whenGone } from '../http/answers.js';
import { rejectIfProblem } from '../http/http-error.js';
import { readJsonBody, readSmallBody } from '../http/request-body.js';
import type { Services } from '../services.js';

/** Enough for 100,000 targets. */
const LARGEST_HEARTBEAT_BYTES = 16 * 1024 ** 2;
const LARGEST_CHUNK_BYTES = 2 * 1024 ** 2;
const LONGEST_WAIT_SECONDS = 55;

/** Up to the year 9999. */
const time = z.number().min(0).max(253_402_300_799);
const name = z.string().max(255);
const heartbeat: z.ZodType<Heartbeat> = z.object({
  name,
  role: z.enum(['cron', 'worker']),
  version: name,
  archs: z.array(name),
  emulated: z.array(z.object({ arch: name, no_emulator: z.boolean() })).optional(),
  slots: z.number().int().min(0),
  image_made_at: time,
  readiness: z.enum(['starting', 'ready', 'failing']).optional(),
  agent: z.boolean().optional(),
  stopped: z.boolean(),
  targets: z
    .array(
      z.object({
        target_id: z.number().int(),
        arch: name,
        phase: z.enum(['idle', 'checking', 'waiting', 'queued', 'running']),
        since: time,
        worker: name,
        waits_for_memory: z.boolean().optional(),
        usual_seconds: time.optional(),
        next_run: time,
        last_success: time.transform(Math.floor),
      }),
    )
    .optional(),
  targets_id: name.optional(),
});

export function addActivityRoutes(app: FastifyInstance, services: Services): void {
  const { config, targets, activity } = services;
  app.put('/api/v1/daemons/:id', async (request, reply) => {
    const id = request.parameters.id('id');
    const beat = await readJsonBody(reply.raw, LARGEST_HEARTBEAT_BYTES, heartbeat, 'a heartbeat');
    const { caller } = request;
    if (beat.role === 'cron' || beat.targets?.length) caller.demand('daemon');
    if (caller.repo && beat.targets) beat.targets = ofOwnTargets(beat.targets, caller, services);
    return envelope(activity.recordHeartbeat(daemonIdFor(caller, id), beat));
  });

  app.put('/api/v1/live/:build', async ({ parameters }, reply) => {
    const build = parameters.id('build');
    const chunk = {
      target: targets.demand(parameters.requiredCount('target'), 400).id,
      arch: parameters.required('arch'),
      offset: parameters.requiredCount('offset'),
      end: parameters.flag('end'),
    };
    rejectIfProblem(archProblem(chunk.arch));
    activity.appendOutput(build, chunk, await readSmallBody(reply.raw, LARGEST_CHUNK_BYTES));
    return envelope('');
  });

  app.get('/api/v1/status', async ({ caller }) => envelope(statusFor(caller, services)));

  app.get('/api/v1/targets/:id/why', async ({ parameters, caller }) =>
    envelope(explain(targets.demand(parameters.count('id')), caller, services)),
  );

  app.get('/api/v1/targets/:id/output', async ({ parameters }, reply) => {
    const target = targets.demand(parameters.count('id'));
    const arch = activity.statusView.archToFollow(target, parameters.text('arch'));
    const cursor = parameters.text('cursor');
    // The wait stays below client_timeout, at which the server drops a silent connection.
    const wait = Math.min(parameters.count('wait'), LONGEST_WAIT_SECONDS, config.client_timeout / 2) * 1000;
    const chunk = cursor
      ? await activity.feed.next(target.id, arch, cursor, wait, whenGone(reply.raw))
      : activity.feed.open(target.id, arch, parameters.flag('next'));
    // During shutdown, close the connection, or the client's next request would keep the server running.
    if (activity.feed.isClosed) reply.header('connection', 'close');
    return envelope<OutputAnswer>({ ...chunk, output: chunk.output.toString('base64') });
  });
}
