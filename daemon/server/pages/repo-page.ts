import { formatSize } from '../../../shared/util/text.js';
import { noSuchRepo } from '../repository/changes.js';
import { view } from './files.js';
import { moment, paged } from './parts.js';
import type { Visit } from './visit.js';

export function repoPage(visit: Visit, repo: string, arch: string): Promise<void> {
  const { catalog, databases, signatures } = visit.services.repository;
  if (!databases.has({ repo, arch })) throw noSuchRepo(repo, arch);
  const { items, q, pager } = paged(visit, (page, query) => catalog.packages({ repo, arch }, query, page));
  // The page's script corrects this, since only the browser knows of a proxy's sub-path.
  const server = `${visit.isSecure ? 'https' : 'http'}://${visit.response.req.headers.host ?? 'localhost'}`;

  const page = view('repo', { repo, arch, q, pager, server, level: signatures ? 'Required' : 'Optional' });
  if (signatures) page.block('key', { server, fingerprint: signatures.key.fingerprint });
  for (const { name } of catalog.archs(repo)) {
    if (name !== arch) page.block('other', { name, href: visit.link(`-/repos/${repo}/${name}`) });
  }
  for (const { name, version, description, filename, size, published_at } of items) {
    const href = visit.link(`${repo}/${arch}/${encodeURIComponent(filename)}`);
    page.block('package', {
      href,
      name,
      version,
      description,
      size: formatSize(size),
      published: moment(visit, published_at),
    });
  }
  if (items.length === 0)
    page.block('none', { why: q ? 'No package matches.' : 'Nothing is published here yet.' });
  return visit.show(`${repo}/${arch}`, page);
}
