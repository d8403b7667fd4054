import { maskCredentials } from './text.js';

export interface Login {
  username: string;
  password: string;
}

/** Separates an HTTP URL from the user and password in it. Any other URL comes back as it is. */
export function splitLogin(url: string): { url: string; login?: Login } {
  const match = /^(https?:\/\/)([^/]*)@(.*)$/i.exec(url);
  if (!match) return { url };
  return { url: `${match[1]}${match[3]}`, login: parseLogin(match[2] ?? '') };
}

/** Reads the `user:password` part of a URL. */
export function parseLogin(userInfo: string): Login {
  const [username = '', ...password] = userInfo.split(':');
  return { username: decodeIfEncoded(username), password: decodeIfEncoded(password.join(':')) };
}

/** The URL with no secret in it. It stays the same when only its credentials change. */
export const withoutSecrets = (url: string): string => maskCredentials(splitLogin(url).url);

export function basicAuthorization(login: Login | undefined): Record<string, string> {
  if (!login) return {};
  return { authorization: `Basic ${Buffer.from(`${login.username}:${login.password}`).toString('base64')}` };
}

/** Text with a bare %, as in a pasted password or a package's version, comes back as it is. */
export function decodeIfEncoded(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text;
  }
}
