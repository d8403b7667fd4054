import { cancelBuilds, queueBuilds } from '../api/jobs.js';
import { demandTarget } from '../api/targets.js';
import type { PageContext } from './context.js';

/** Leads to the live page, with a cursor from before the request, so that even a short build is seen. */
export function build(context: PageContext, id: string): void {
  const { services, form } = context;
  const target = demandTarget(services.targets, Number(id), 404);
  const arch = services.activity.statusView.archToFollow(target, form.get('arch') ?? '');
  const { cursor } = services.activity.feed.open(target.id, arch, true);
  queueBuilds(services, target, arch, form.has('force'));
  context.redirect(`-/targets/${id}/live?${new URLSearchParams({ arch, cursor })}`);
}

export function cancel(context: PageContext, id: string): void {
  const { services, form } = context;
  cancelBuilds(services, demandTarget(services.targets, Number(id), 404), form.get('arch') ?? '');
  context.redirect(`-/targets/${id}`);
}
