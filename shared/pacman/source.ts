/** An entry of a PKGBUILD's `source` array: `[name::][vcs+]url[?signed][#kind=value]`. */
export interface Source {
  /** What makepkg calls the download in its source folder. */
  fileName: string;
  /** `local` is a file in the recipe, and `download` a plain file from elsewhere. */
  protocol: 'local' | 'download' | 'git' | 'hg' | 'svn' | 'bzr' | 'fossil';
  /** For a VCS, without the prefix, query and fragment. */
  url: string;
  /** The fragment's `branch`, or empty. */
  branch: string;
  /** The fragment's branch, tag, commit or revision, or empty. */
  ref: string;
  /** The source is fixed to a tag, commit or revision, or is not from a VCS. */
  pinned: boolean;
}

const SYSTEMS = ['git', 'hg', 'svn', 'bzr', 'fossil'] as const;

export function parseSource(entry: string): Source {
  const separator = entry.indexOf('::');
  const given = separator < 0 ? undefined : entry.slice(0, separator);
  const address = entry.slice(separator < 0 ? 0 : separator + 2);
  const scheme = /^([a-z0-9]+)(?:\+[^:]*)?:\/\//.exec(address)?.[1] ?? (address.includes('lp:') ? 'bzr' : '');
  const protocol = SYSTEMS.find((system) => system === scheme);
  if (!protocol) {
    const fileName = given ?? address.slice(address.lastIndexOf('/') + 1);
    return {
      fileName,
      protocol: scheme ? 'download' : 'local',
      url: address,
      branch: '',
      ref: '',
      pinned: true,
    };
  }

  // makepkg takes `?signed` on either side of the fragment.
  const [, kind, value = ''] = /^[^#]*#([^=?]*)=([^?]*)/.exec(address) ?? [];
  const url = address.replace(/[#?].*/s, '').replace(`${protocol}+`, '');
  const last = url.replace(/\/$/, '').replace(/^.*(\/|lp:)/s, '');
  const names = {
    git: last.replace(/\.git.*/s, ''),
    fossil: `${last}.fossil`,
    hg: last,
    svn: last,
    bzr: last,
  };
  return {
    fileName: given ?? names[protocol],
    protocol,
    url,
    branch: kind === 'branch' ? value : '',
    ref: value,
    pinned: kind !== undefined && kind !== 'branch',
  };
}
