import { createHmac } from 'node:crypto';

// Push events with the headers and fields that each forge documents.

export const WEBHOOK_SECRET = 'secret-of-the-webhook';
const sign = (secret, text) => createHmac('sha256', secret).update(text).digest('hex');
const asForm = (payload) => `${new URLSearchParams({ payload })}`;

const FORGES = {
  github: (body, secret, event) => ({
    body,
    headers: { 'x-github-event': event, 'x-hub-signature-256': `sha256=${sign(secret, body)}` },
  }),
  'github form': (payload, ...rest) => FORGES.github(asForm(payload), ...rest),
  gitea: (body, secret, event) => ({
    body,
    headers: { 'x-gitea-event': event, 'x-gitea-signature': sign(secret, body) },
  }),
  'gitea form': (payload, ...rest) => ({ ...FORGES.gitea(payload, ...rest), body: asForm(payload) }),
  forgejo: (body, secret, event) => ({
    body,
    headers: { 'x-forgejo-event': event, 'x-forgejo-signature': sign(secret, body) },
  }),
  gitlab: (body, secret, event) => ({
    body,
    headers: { 'x-gitlab-event': event === 'push' ? 'Push Hook' : event, 'x-gitlab-token': secret },
  }),
};
export const FORGE_NAMES = Object.keys(FORGES);

/** Tells `server` of a push to the repository at `url`. `payload` replaces the whole event. */
export function sendPush(server, url, options = {}) {
  const { forge = 'github', ref = 'refs/heads/main', after = 'a1'.repeat(20), ssh, event = 'push' } = options;
  const where =
    forge === 'gitlab'
      ? { project: { git_http_url: url, git_ssh_url: ssh, default_branch: 'main' } }
      : { repository: { clone_url: url, ssh_url: ssh, default_branch: 'main' } };
  const payload =
    options.payload ?? JSON.stringify({ ref, after, commits: [{ message: 'ü + %' }], ...where });
  const { body, headers } = FORGES[forge](payload, options.secret ?? WEBHOOK_SECRET, event);
  return server.call('POST', '/api/v1/hooks/push', { body, headers: { ...headers, 'x-api-key': undefined } });
}
