import { describeBuild, describeHold, type StagedBuild } from '../../../shared/api/staging.js';
import type { Instance } from '../../../shared/template/instance.js';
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
    const toRebuild = rebuilds.length > 0 ? block.block('rebuilds') : undefined;
    for (const { target_id, name } of rebuilds)
      toRebuild?.block('rebuild', { target: link(context.link(`-/targets/${target_id}`), name) });
    addButtons(context, block, builds);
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

/** An admin of one repo may drop that repo's builds, and may release a set only if it has no others. */
function addButtons(context: PageContext, set: Instance, builds: StagedBuild[]): void {
  const own = builds.filter(({ repo }) => context.may('admin', repo));
  if (!own[0]) return;
  const decide = set.block('decide');
  for (const build of own)
    decide.add('buttons', button(context, `-/staging/${build.id}/drop`, `Drop ${describeBuild(build)}`));
  if (own.length === builds.length)
    decide.add('buttons', button(context, `-/staging/${own[0].id}/release`, 'Release anyway'));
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
