import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { explain } from '../activity/explain.js';
import { cancelBuilds, queueBuilds } from '../api/jobs.js';
import { removeTargets } from '../api/target-removal.js';
import { pauseTarget } from '../api/targets.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

/** The live page gets a cursor from before the request, so that it shows even a very short build. */
export function build(context: PageContext): void {
  const { services, form } = context;
  const target = context.target();
  const arch = services.activity.statusView.archToFollow(target, form.text('arch'));
  const { cursor } = services.activity.feed.open(target.id, arch, true);
  queueBuilds(services, target, arch, form.flag('force'));
  context.redirect(`-/targets/${target.id}/live`, { arch, cursor });
}

export function cancel(context: PageContext): void {
  const target = context.target();
  cancelBuilds(context.services, target, context.form.text('arch'));
  context.redirect(`-/targets/${target.id}`);
}

export const pause =
  (paused: boolean) =>
  (context: PageContext): void => {
    const target = context.target();
    pauseTarget(context.services, target, paused);
    const result = paused ? 'is paused, and is built only on request' : 'follows its schedule again';
    context.done(`-/targets/${target.id}`, `${targetName(target)} ${result}.`);
  };

export function removalPage(context: PageContext): void {
  const { services, reply } = context;
  const target = context.target();
  const name = targetName(target);
  const page = view('remove', {
    name,
    token: context.formToken,
    back: context.link(`-/targets/${target.id}`),
  });
  const packages = services.repository.queries.namesOwnedBy(target);
  if (packages.length > 0) page.block('packages', { repo: target.repo, names: packages.join(', ') });
  const dependents = explain(target, reply.request.caller, services).flatMap(({ needed_by }) => needed_by);
  if (dependents.length > 0)
    page.block('needed', { names: [...new Set(dependents.map((one) => one.name))].join(', ') });
  context.show(`Remove ${name}`, page);
}

export async function remove(context: PageContext): Promise<void> {
  const withPackages = context.form.flag('packages');
  const [target] = await removeTargets(context.services, () => [context.target()], withPackages);
  context.done(
    '-/targets',
    `Removed ${targetName(target as Target)}${withPackages ? ' and its packages' : ''}.`,
  );
}
