import { shellQuote } from '../../../shared/util/text.js';
import { decodeIfEncoded } from '../../../shared/util/url.js';

/** The parts of an `ssh://` URL. ssh's config decides whichever are empty. */
export interface SshTarget {
  user: string;
  host: string;
  port: string;
  /** The path of the engine's socket on that host. */
  socket: string;
}

/** Allows no leading dash and no shell syntax, since a ProxyCommand passes the user and host to a shell. */
const PLAIN_NAME = /^[\w:][\w.:@+-]*$/;

const OPTIONS = [
  // Nobody is there to answer a prompt. With this, ssh refuses a host that it does not know.
  'BatchMode=yes',
  // This is below the deadline of an engine call, so that the user sees ssh's own error.
  'ConnectTimeout=20',
  // A compile can be silent for an hour, in which a firewall would forget the connection.
  'ServerAliveInterval=15',
  // These settings for interactive logins would break our connections, of which several are open at once.
  'RequestTTY=no',
  'RemoteCommand=none',
  'ClearAllForwardings=yes',
];

export function parseSshTarget(url: string, refuse: (problem: string) => never): SshTarget {
  if (!URL.canParse(url) || /[?#]/.test(url)) refuse('it is not of the form ssh://user@host:port/socket');
  const { username, password, hostname, port, pathname } = new URL(url);
  if (password) refuse('ssh logs in with a key, and takes no password');
  const user = decodeIfEncoded(username);
  const host = hostname.replace(/^\[|\]$/g, '');
  if (!PLAIN_NAME.test(host)) refuse('its host is not a plain name or address');
  if (user && !PLAIN_NAME.test(user)) refuse('its user is not a plain name');
  const socket = /^\/*$/.test(pathname) ? '' : decodeIfEncoded(pathname);
  if (socket.includes('\0')) refuse('its path holds a null character');
  return { user, host, port, socket };
}

/** The arguments with which ssh logs in to the target. */
export function loginArguments({ user, host, port }: SshTarget): string[] {
  return [...(user ? ['-l', user] : []), ...(port ? ['-p', port] : []), '--', host];
}

/** The arguments with which ssh joins its standard input and output to the target's engine. */
export function dialArguments(target: SshTarget): string[] {
  // ssh has no way to pass an argument but through the remote shell.
  const socket = target.socket ? [shellQuote(`--host=unix://${target.socket}`)] : [];
  const command = ['docker', ...socket, 'system', 'dial-stdio'];
  return [...OPTIONS.flatMap((option) => ['-o', option]), ...loginArguments(target), ...command];
}
