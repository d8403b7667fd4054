import { parseSource } from '../../../../shared/pacman/source.js';
import { decodeIfEncoded } from '../../../../shared/util/url.js';

/** Whose content an address serves. */
export interface SourceLocation {
  /** The scheme and host, with any user and port. */
  origin: string;
  /** The origin and that part of the path which names a repository, project or account. */
  owner: string;
  /** The URL of the Git repository that the content comes from, if the address tells. */
  repository?: string;
  /** The part of the address that selects a commit of that repository. */
  revision: string;
}

const ADDRESS = /^([\w+.-]+:\/\/([^/?#]*))([^?#]*)(\?[^#]*)?/;
/** These serve `owner/name/…` from the repository on GitHub. */
const GITHUB = /^((www|codeload|raw)\.)?github\.com$|^raw\.githubusercontent\.com$/;
const OTHER_FORGE = /^(codeberg\.org|git\.sr\.ht|bitbucket\.org|gitee\.com|gist\.github(usercontent)?\.com)$/;
/** What follows the repository in the paths of Gitea, Forgejo, cgit and older GitLab, on whatever host. */
const AFTER_REPOSITORY = /^(\+?archive|raw|commit|snapshot|patch|plain|repository)$/;
/** Hosts where anyone can publish, each with the part of the path that names the publisher. */
const SHARED_HOSTS = [
  /^[^/]*\b(sourceforge|sf)\.net\/((projects?|p|sourceforge)\/)?[^/]*/,
  /^[^/]*\b(pythonhosted\.org|pypi\.\w+|pypi\.python\.org)\/packages\/.*\//,
  /^registry\.[^/]*\/(@[^/]*\/)?[^/]*/,
  /^(static\.)?crates\.io\/(api\/v1\/)?crates\/[^/]*/,
  /^(s3[\w.-]*\.amazonaws\.com|storage\.googleapis\.com|launchpad\.net|archive\.org\/download)\/[^/]*/,
  // Here no part of the address is known to be only a version, so all of it must stay.
  /^([^/]*\.)?(dropbox\.com|drive\.google\.com|jsdelivr\.net|api\.github\.com|githubusercontent\.com)\/.*/,
  /^[^/]*\/api\/v\d\/(projects|repos)\/(?!.*\/packages\/).*/,
];

/** Locates an entry of `source`. A file of the recipe has no location. */
export function locate(entry: string): SourceLocation | undefined {
  const { protocol, url } = parseSource(entry);
  if (protocol === 'local') return undefined;
  const [, origin = url, authority = '', path = '', query = ''] = ADDRESS.exec(url) ?? [];
  if (protocol === 'git')
    return { origin, owner: url, repository: url, revision: /#.*/s.exec(entry)?.[0] ?? '' };
  // In Subversion, a tag is a folder.
  if (protocol !== 'download') return { origin, owner: url.replace(/\/tags\/.*/, ''), revision: '' };

  const host = authority.toLowerCase().replace(/^.*@|\.?(:\d*)?$/g, '');
  const segments = decodeIfEncoded(path).split('/').filter(Boolean);
  const address = `${host}/${segments.join('/')}${query}`;
  const shared = GITHUB.test(host)
    ? undefined
    : SHARED_HOSTS.map((one) => one.exec(address)?.[0]).find(Boolean);
  const end = shared ? -1 : repositoryLength(host, segments);
  if (end < 0) return { origin, owner: `${origin} ${shared ?? ''}`, revision: '' };

  const base = `${GITHUB.test(host) ? 'https://github.com' : origin}/${segments.slice(0, end).join('/')}`;
  const rest = segments.slice(end).join('/');
  // GitLab answers Git with a redirect unless the URL ends in `.git`.
  const repository = segments[end] === '-' ? base.replace(/(\.git)?$/, '.git') : base;
  // Only the project's members can add a release's files, and no commit selects them.
  const isRelease = /^(-\/)?(releases|downloads|package_files)\//.test(rest);
  return {
    origin,
    owner: `${origin} ${repository}`,
    repository,
    revision: isRelease ? '' : `/${rest}${query}`,
  };
}

/** How many segments of a download's path name a Git repository, or -1 if it does not look like a forge's. */
function repositoryLength(host: string, segments: string[]): number {
  if (GITHUB.test(host) || OTHER_FORGE.test(host)) return 2;
  if (segments.indexOf('-') >= 2) return segments.indexOf('-');
  return segments.findIndex(
    (segment, index) =>
      index >= (/^c?git|googlesource/.test(host) || segments[index - 1]?.endsWith('.git') ? 1 : 2) &&
      (AFTER_REPOSITORY.test(segment) || (segment === 'releases' && segments[index + 1] === 'download')),
  );
}

/** Pull requests, attachments to comments and the results of jobs, which anyone can bring about. */
export const isOpenToAll = ({ owner, revision }: SourceLocation): boolean =>
  /[/=](pulls?|pull-requests|merge[-_]requests|changes|pr)\/|^\/(-\/)?(uploads|files|assets|jobs)\//.test(
    revision,
  ) || owner.includes('/user-attachments/');

/** What Git may take for a commit: a hash of four digits or more, also as the end of `git describe` or a snapshot. */
export function commitsIn({ revision }: SourceLocation): string[] {
  if (/^#branch=|^\/archive\/refs\/(tags|heads)\//.test(revision)) return [];
  return revision.split(/[/=&;?]|\.{2,3}/).flatMap((part) => {
    const name = part.replace(/[~^].*|\.(tar(\.\w+)?|t[gbx]z2?|zip|patch|diff)$/s, '');
    const hash = revision.startsWith('/snapshot/')
      ? /(?:^|-g?)([\da-f]{4,64})$/i
      : /(?:^|-g)([\da-f]{4,64})$/i;
    return hash.exec(name)?.[1]?.toLowerCase() ?? [];
  });
}
