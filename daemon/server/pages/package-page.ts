import { describeMetadata, versionState } from '../../../shared/api/package-metadata.js';
import type { Publication } from '../../../shared/api/publication.js';
import { describePublication } from '../../../shared/api/publication-text.js';
import { describeApproval } from '../../../shared/api/review-text.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { PackageDetails, RepoArch } from '../../../shared/api/types.js';
import { parseRelation } from '../../../shared/pacman/dependency.js';
import type { Instance } from '../../../shared/template/instance.js';
import { formatSize, plural, quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import { badge, button, link, packagePath, paged, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

function packageIn({ parameters }: PageContext): [RepoArch, name: string] {
  return [{ repo: parameters.text('repo'), arch: parameters.text('arch') }, parameters.text('name')];
}

/** What pacman's databases tell is public. The target, and where a version came from, need a sign-in. */
export async function packagePage(context: PageContext): Promise<void> {
  const { repository, targets } = context.services;
  const [repoArch, name] = packageIn(context);
  const { repo, arch } = repoArch;
  const details = repository.queries.details(repoArch, name);
  if (!details?.versions.length)
    throw new HttpError(404, `${quote(`${repo}/${arch}`)} has no package ${quote(name)}.`);
  const { version, versions, metadata, owner } = details;
  const page = view('package', {
    ...{ name, version, description: versions.find(({ current }) => current)?.description },
    repo: link(context.link(`-/repos/${repo}/${arch}`), `${repo}/${arch}`),
  });

  const target = context.may('read', repo) && targets.find(owner);
  if (target)
    page
      .block('fact', { term: 'Target' })
      .block('item', { value: link(context.link(`-/targets/${owner}`), targetName(target)) });
  for (const [term, values] of describeMetadata(metadata)) {
    const fact = page.block('fact', { term });
    for (const text of values) fact.block('item', { value: linked(context, repoArch, name, text) });
  }
  addVersions(context, page, repoArch, details);

  const paths = ((await repository.queries.paths(repoArch, name)) ?? []).filter(
    (path) => !path.endsWith('/'),
  );
  const { items, q, pager } = paged(context, ({ offset, limit }, query) =>
    paths.filter((path) => path.includes(query)).slice(offset, offset + limit),
  );
  page.fill({
    q,
    pager,
    count: plural(paths.length, 'file'),
    files: items.join('\n') || (q ? 'No path matches.' : 'It has none.'),
  });
  context.show(`${name} ${version}`, page);
}

/** A link if `text` is a web address, or names another package of the same database. */
function linked(context: PageContext, repoArch: RepoArch, own: string, text: string): Instance | string {
  if (/^https?:\/\/\S+$/.test(text)) return link(text, text);
  const { name } = parseRelation(text.replace(/: .*/, ''));
  const isHere = name !== own && context.services.repository.files.current(repoArch, name);
  return isHere ? link(context.link(packagePath(repoArch, name)), text) : text;
}

function addVersions(
  context: PageContext,
  page: Instance,
  repoArch: RepoArch,
  { name, versions }: PackageDetails,
): void {
  const { repo, arch } = repoArch;
  const currentIndex = versions.findIndex(({ current }) => current);
  for (const [index, one] of versions.entries()) {
    const { version, filename, size, published_at, current, publication } = one;
    const text = `${index > currentIndex ? 'Roll back' : 'Return'} to ${version}`;
    const canSwitch = !current && currentIndex >= 0 && context.may('admin', repo);
    page.block('kept', {
      origin:
        publication && context.may('read', repo) ? originView(context, publication, current) : undefined,
      ...{
        version,
        badge: badge(versionState(one)),
        size: formatSize(size),
        published: relativeTime(context, published_at),
      },
      href: context.link(`${repo}/${arch}/${encodeURIComponent(filename)}`),
      button: canSwitch
        ? button(context, `${packagePath(repoArch, name)}/rollback`, text, { version })
        : undefined,
    });
  }
}

function originView(context: PageContext, publication: Publication, isOpen: boolean): Instance {
  const { log_id, approval } = publication;
  const origin = view('origin');
  if (isOpen) origin.block('open');
  // The command line names a command for each of these, where a page can link.
  const links: Record<string, Instance | undefined> = {
    log: log_id > 0 ? link(context.link(`-/logs/${log_id}`), `Log ${log_id}`) : undefined,
    review: approval && link(context.link(`-/reviews/${approval.id}`), describeApproval(approval)),
  };
  for (const [term, text] of describePublication(publication))
    origin.block('fact', { term, value: links[term] ?? text });
  return origin;
}

export async function rollBack(context: PageContext): Promise<void> {
  const { staging, log } = context.services;
  const [repoArch, name] = packageIn(context);
  const where = `${repoArch.repo}/${repoArch.arch}`;
  const result = await staging.overrides.rollBack(repoArch, name, context.form.text('version'));
  const { version, withdrawn, others = [], warnings = [] } = result;
  log.info(`Rolled ${name} back to ${version} in ${where}`);
  const consequence = `${withdrawn} is withdrawn, and is published again only if forced. Clients that installed it go back with pacman -Syuu.`;
  context.done(
    packagePath(repoArch, name),
    `${where} now has ${[name, ...others].join(', ')} ${version}.`,
    ...(withdrawn ? [consequence] : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  );
}
