import { describeBuild, describeHold } from '../../../shared/api/staging.js';
import { plural } from '../../../shared/util/text.js';
import { stagingFor } from '../access/views.js';
import { button, link, packagePath, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

export async function stagingPage(context: PageContext): Promise<void> {
  const { services, reply } = context;
  await services.staging.verifier.upToDate();
  const { sets, broken } = stagingFor(reply.request.caller, services);
  const page = view('staging');
  for (const set of sets) {
    const { arch, since, builds, findings, rebuilds } = set;
    const title = builds.map(describeBuild).join(', ');
    const block = page.block('set', {
      title,
      arch,
      since: relativeTime(context, since),
      hold: describeHold(set),
    });
    for (const text of findings) block.block('finding', { text });
    for (const { target_id, name, reason } of rebuilds)
      block.block('rebuild', { target: link(context.link(`-/targets/${target_id}`), name), reason });
    const own = builds.filter(({ repo }) => context.may('admin', repo));
    for (const build of own)
      block.add('buttons', button(context, `-/staging/${build.id}/drop`, `Drop ${describeBuild(build)}`));
    if (own[0] && own.length === builds.length)
      block.add('buttons', button(context, `-/staging/${own[0].id}/release`, 'Release anyway'));
  }
  if (sets.length === 0) page.block('no-sets');
  const list = broken.length > 0 ? page.block('broken') : undefined;
  for (const { name, reason, since, repo, arch } of broken) {
    const href = context.link(packagePath({ repo, arch }, name));
    list?.block('package', {
      label: view('label', { href, name, place: `${repo}/${arch}` }),
      reason,
      since: relativeTime(context, since),
    });
  }
  context.show('Staging', page);
}

export async function releaseStaged(context: PageContext): Promise<void> {
  const { services, parameters, reply } = context;
  await services.staging.overrides.release(parameters.count('id'), ({ repo }) =>
    reply.request.caller.demandRepo(repo),
  );
  context.done('-/staging', 'The set is published. Its findings are accepted for later versions too.');
}

export async function dropStaged(context: PageContext): Promise<void> {
  const { services, parameters, reply } = context;
  const dropped = await services.staging.overrides.drop(parameters.count('id'), ({ repo }) =>
    reply.request.caller.demandRepo(repo),
  );
  const result = `Dropped ${plural(dropped.length, 'staged build')}`;
  services.log.info(result);
  context.done('-/staging', `${result}. The farm builds that version again only if forced.`);
}
