import { createHmac } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { z } from 'zod';
import { parseJson } from '../../../shared/util/json.js';
import { HttpError } from '../http/http-error.js';
import { isSameSecret } from '../http/key.js';

// The webhooks of GitHub, GitLab, Gitea and Forgejo.

/** Where something was pushed. What was pushed is not read, since the daemon asks the repository itself. */
export interface Push {
  /** The repository's addresses. Its SSH host may differ from its web host. */
  urls: string[];
  /** Undefined for a tag. */
  branch: string | undefined;
  mayBeDefaultBranch: boolean;
}

/** Each holds the hexadecimal HMAC-SHA256 of the payload, GitHub's after `sha256=`. */
const SIGNATURE_HEADERS = ['x-hub-signature-256', 'x-forgejo-signature', 'x-gitea-signature'];
const EVENT_HEADERS = ['x-forgejo-event', 'x-gitea-event', 'x-github-event', 'x-gitlab-event'];
const PUSH_EVENTS = ['push', 'Push Hook', 'Tag Push Hook'];
const URL_KEYS = ['clone_url', 'ssh_url', 'html_url', 'git_http_url', 'git_ssh_url', 'web_url'];

const repositoryShape = z.record(z.string(), z.unknown()).nullish();
const payloadShape = z.object({
  ref: z.string(),
  after: z.string().nullish(),
  repository: repositoryShape,
  /** GitLab's name for it. */
  project: repositoryShape,
});

const firstOf = (headers: IncomingHttpHeaders, names: string[]): string | undefined =>
  names.map((name) => headers[name]?.toString()).find(Boolean);

/** Resolves to the JSON payload. It throws a 401 if the secret is wrong, and then reads no body if it can tell. */
export async function authenticatedPayload(
  headers: IncomingHttpHeaders,
  secret: string,
  readBody: () => Promise<Buffer>,
): Promise<string> {
  const token = headers['x-gitlab-token']?.toString();
  const signature = firstOf(headers, SIGNATURE_HEADERS)?.replace(/^sha256=/, '');
  const refusal = new HttpError(
    401,
    `The webhook's signature or token is ${token || signature ? 'wrong' : 'missing'}. Give the webhook the server's webhook_secret as its secret.`,
  );
  if (token ? !isSameSecret(token, secret) : !signature) throw refusal;

  const body = await readBody();
  const text = body.toString();
  const payload = text.startsWith('payload=') ? (new URLSearchParams(text).get('payload') ?? '') : text;
  // Of a form, GitHub signs the whole body, and Gitea and Forgejo only the payload in it.
  const signs = (content: Buffer | string): boolean =>
    isSameSecret(signature ?? '', createHmac('sha256', secret).update(content).digest('hex'));
  if (token || signs(body) || signs(payload)) return payload;
  throw refusal;
}

/** Undefined for an event that gives nothing to build, such as a ping or a deleted branch. */
export function readPush(headers: IncomingHttpHeaders, payload: string): Push | undefined {
  if (!PUSH_EVENTS.includes(firstOf(headers, EVENT_HEADERS) ?? 'push')) return undefined;
  const { ref, after, repository, project } = payloadShape.safeParse(parseJson(payload)).data ?? {};
  const fields = { ...repository, ...project };
  const urls = URL_KEYS.map((key) => fields[key]).filter(
    (url): url is string => typeof url === 'string' && url !== '',
  );
  if (!ref || urls.length === 0)
    throw new HttpError(400, "The body is not a push event: it needs a ref, and the repository's URL.");
  const [, kind, name] = /^refs\/(heads|tags)\/(.+)$/s.exec(ref) ?? [];
  if (!kind || /^0+$/.test(after ?? '')) return undefined;
  const branch = kind === 'heads' ? name : undefined;
  return {
    urls,
    branch,
    mayBeDefaultBranch: branch !== undefined && branch === (fields.default_branch || branch),
  };
}
