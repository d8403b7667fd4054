import { cancelBuilds, queueBuilds } from '../api/jobs.js';
import { demandTarget } from '../api/targets.js';
import type { Visit } from './visit.js';

/** Leads to the live page, with a cursor from before the request, so that even a short build is seen. */
export function build(visit: Visit, id: string): void {
  const { services, form } = visit;
  const target = demandTarget(services.targets, Number(id), 404);
  const arch = services.activity.board.archToFollow(target, form.get('arch') ?? '');
  const { cursor } = services.activity.feed.open(target.id, arch, true);
  queueBuilds(services, target, arch, form.has('force'));
  visit.redirect(`-/targets/${id}/live?${new URLSearchParams({ arch, cursor })}`);
}

export function cancel(visit: Visit, id: string): void {
  const { services, form } = visit;
  cancelBuilds(services, demandTarget(services.targets, Number(id), 404), form.get('arch') ?? '');
  visit.redirect(`-/targets/${id}`);
}
