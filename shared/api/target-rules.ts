import { printable, quote } from '../util/text.js';

// Each check returns what is wrong with a target's field, as a sentence, or undefined.

const LONGEST_FIELD = 2048;
const isUnsafe = (value: string): boolean => value.length > LONGEST_FIELD || printable(value) !== value;

export function kindProblem(kind: string): string | undefined {
  return kind === 'git' || kind === 'url' ? undefined : `The kind ${quote(kind)} is unknown. Use git or url.`;
}

/** `user@host:path`, git's short form of an SSH URL. `name::address` is a remote helper instead. */
function isScpLike(url: string): boolean {
  return /^(\w[\w.-]*@)?[A-Za-z0-9][\w.-]*:(?![:-]|\/\/)\S+$/.test(url) && !/^(file|https?):/i.test(url);
}

export function urlProblem(kind: string, url: string): string | undefined {
  const schemes = kind === 'git' ? ['https', 'http', 'git', 'ssh'] : ['https', 'http'];
  if (!isUnsafe(url) && !/[\s\\]/.test(url)) {
    if (kind === 'git' && isScpLike(url)) return undefined;
    if (schemes.some((scheme) => url.startsWith(`${scheme}://`)) && URL.canParse(url)) {
      const { hostname, username, password } = new URL(url);
      if (password && !url.startsWith('http'))
        return 'Only an HTTP URL can have a password. For SSH, set git_ssh_key.';
      // ssh would read a leading dash as an option.
      if (/^[\w[]/.test(hostname) && !/^(-|%2d)/i.test(username)) return undefined;
    }
  }
  const forms = schemes.map((scheme) => `${scheme}://`).join(', ');
  return `The URL ${quote(url)} is not allowed. A ${kind} target needs a URL with a host and no spaces, starting with one of ${forms}${kind === 'git' ? ' or user@host:' : ''}.`;
}

/** git's rules for the name of a ref, and no leading dash or plus, which git would read as syntax. */
export function branchProblem(branch: string): string | undefined {
  const forbidden = /^[-+/.]|[\s~^:?*[\\]|\.\.|@\{|\/[/.]|[/.]$|\.lock(\/|$)|^@$/;
  if (!isUnsafe(branch) && !forbidden.test(branch)) return undefined;
  return `The branch ${quote(branch)} is not a name that git allows. Leave it empty for the default branch.`;
}

export function pathProblem(path: string): string | undefined {
  const escapes = path.split('/').some((part) => part === '..' || part.toLowerCase() === '.git');
  if (!isUnsafe(path) && !escapes && !path.startsWith('/')) return undefined;
  return `The path ${quote(path)} is not allowed. Name a folder inside the repository, such as pkgs/foo.`;
}
