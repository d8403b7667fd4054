import { createHash } from 'node:crypto';

/** Sends a PKGBUILD as a daemon would that has found no reason to wait. Resolves to the server's answer. */
export async function propose(client, target, pkgbuild, findings = {}) {
  const path = `/api/v1/targets/${target}/review`;
  const { level, approved } = await client.api('GET', path);
  const commit = createHash('sha1').update(pkgbuild).digest('hex');
  const files = [{ path: 'PKGBUILD', mode: '100644', content: Buffer.from(pkgbuild).toString('base64') }];
  const proposal = {
    ...{ commit, fingerprint: commit, version: '', reasons: [], maintainers: null, files },
    ...{ level, compared_with: approved?.id ?? 0, provisional: false, still_maturing: [] },
    ...findings,
  };
  return await client.call('POST', path, { body: JSON.stringify(proposal) });
}

/** The reviews that wait, oldest first. */
export const waiting = ({ server }) => server.api('GET', '/api/v1/reviews');

export const decide = ({ server }, id, verb) => server.call('POST', `/api/v1/reviews/${id}/${verb}`);
