import { decodeIfEncoded } from './url.js';

/** Hosts that a forge offers for SSH through port 443. */
const HOST_ALIASES: Record<string, string> = {
  'ssh.github.com': 'github.com',
  'altssh.gitlab.com': 'gitlab.com',
};

/**
 * The same text for every spelling of a Git repository's URL, such as `git@host:a/b.git` and `https://Host/a/b/`.
 * It leaves out the scheme, login and port, and ignores letter case, as forges do.
 */
export function repositoryKey(url: string): string {
  const [, host = '', path = ''] =
    /^[a-z][\w+]*:\/\/(?:[^/]*@)?(\[[^\]]*\]|[^/:?#]*)(?::\d*)?([^?#]*)/i.exec(url) ??
    /^(?:[^/@]*@)?([^/:]*):?(.*)/s.exec(url) ??
    [];
  const name = host.toLowerCase().replace(/^www\.|\.$/g, '');
  const parts = decodeIfEncoded(path).toLowerCase().split('/');
  const folder = parts.filter(Boolean).join('/');
  return `${HOST_ALIASES[name] ?? name}/${folder.replace(/\/?\.git$/, '')}`;
}
