import { formatSize } from '../../../shared/util/text.js';
import { noSuchRepo } from '../repository/changes.js';
import { packagePath, paged, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

export function repoPage(context: PageContext): void {
  const { queries, databases, signatures } = context.services.repository;
  const [repo, arch] = [context.parameters.text('repo'), context.parameters.text('arch')];
  if (!databases.has({ repo, arch })) throw noSuchRepo(repo, arch);
  const { items, q, pager } = paged(context, (page, query) => queries.packages({ repo, arch }, query, page));
  // The page's script corrects this, since only the browser knows of a proxy's sub-path.
  const server = `${context.isSecure ? 'https' : 'http'}://${context.reply.request.headers.host ?? 'localhost'}`;

  const page = view('repo', { repo, arch, q, pager, server, level: signatures ? 'Required' : 'Optional' });
  if (signatures) page.block('key', { server, fingerprint: signatures.key.fingerprint });
  for (const { name } of queries.archs(repo)) {
    if (name !== arch) page.block('other', { name, href: context.link(`-/repos/${repo}/${name}`) });
  }
  for (const { name, version, description, size, published_at } of items) {
    const href = context.link(packagePath({ repo, arch }, name));
    const published = relativeTime(context, published_at);
    page.block('package', { href, name, version, description, size: formatSize(size), published });
  }
  if (items.length === 0)
    page.block('none', { why: q ? 'No package matches.' : 'Nothing is published here yet.' });
  context.show(`${repo}/${arch}`, page);
}
