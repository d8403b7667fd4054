import type { BuildConfig } from '../../../shared/config/keys/daemon.js';
import { UsageError } from '../../../shared/errors.js';
import { isLoopback, proxiesIn, proxyVariables } from '../../../shared/http/proxies.js';
import { basicAuthorization } from '../../../shared/util/url.js';

/**
 * The proxy variables for each command that runs in a container. They are not set on the container itself,
 * because an image that is committed from it would keep them.
 */
export function sharedProxyVariables(config: BuildConfig): Record<string, string> {
  if (!config.share_proxy_and_ca) return {};
  for (const { variable, address } of proxiesIn(process.env)) {
    if (!URL.canParse(address) || !isLoopback(new URL(address))) continue;
    throw new UsageError(
      `share_proxy_and_ca is on, but no container can reach ${address}, which ${variable} names. Name the proxy by an address other than loopback, such as that of docker0.`,
    );
  }
  return proxyVariables(process.env);
}

interface OutputFilter {
  write(chunk: Buffer): void;
  /** Passes on what was held back. */
  end(): void;
}

/**
 * Passes output on to `sink` with the proxy passwords of `env` masked, in URLs and in the headers that `curl -v`
 * prints. This prevents accidental leaks only: a recipe can still encode a password.
 */
export function maskProxyPasswords(env: Record<string, string>, sink: (chunk: Buffer) => void): OutputFilter {
  const masks = proxiesIn(env).flatMap(({ login }): [secret: string, mask: string][] =>
    login?.password
      ? [
          [`:${encodeURIComponent(login.password)}@`, ':***@'],
          [basicAuthorization(login).authorization ?? '', 'Basic ***'],
        ]
      : [],
  );
  if (masks.length === 0) return { write: sink, end: () => {} };

  // The secrets are ASCII, and decoding and encoding as latin1 leaves every other byte unchanged.
  const pass = (text: string): void => void (text && sink(Buffer.from(text, 'latin1')));
  const longest = Math.max(...masks.map(([secret]) => secret.length));
  let held = '';
  return {
    write(chunk) {
      let text = held + chunk.toString('latin1');
      for (const [secret, mask] of masks) text = text.replaceAll(secret, mask);
      // If the chunk ends with the start of a secret, hold that part back until the next chunk.
      let cut = Math.max(0, text.length - longest);
      while (cut < text.length && !masks.some(([secret]) => secret.startsWith(text.slice(cut)))) cut++;
      held = text.slice(cut);
      pass(text.slice(0, cut));
    },
    end() {
      pass(held);
      held = '';
    },
  };
}
