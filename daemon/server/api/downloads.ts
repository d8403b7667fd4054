import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { RepoArch } from '../../../shared/api/types.js';
import { codeOf } from '../../../shared/errors.js';
import { fetchableName } from '../../../shared/pacman/database-writer.js';
import { quote } from '../../../shared/util/text.js';
import { decodeIfEncoded } from '../../../shared/util/url.js';
import { sendFailure } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { sendBuffer, sendFile } from '../http/send-file.js';
import { noSuchRepo } from '../repository/changes.js';
import type { DatabaseKind, Snapshot } from '../repository/databases.js';
import type { Repository } from '../repository/repository.js';
import type { Services } from '../services.js';

// `GET /:repo/:arch/:filename` is nearly all of the traffic, so it bypasses Fastify for speed. Fastify's
// router would also refuse a bare `%`, which a version may contain and pacman does not encode.

const ROUTE = /^(?:https?:\/\/[^/]*)?\/+(?!api\/|-\/)([^/?]+)\/+([^/?]+)\/+([^/].*)$/i;
/** What follows the repo's name in the name of a database. */
const DATABASE = /^(?:@([0-9a-f]{16}))?\.(db|files)(?:\.tar\.gz)?(\.sig)?$/;
/** Matches clients built on libalpm. After a redirect, they fetch the signature from the new URL. */
const LIBALPM = /libalpm|pacman|pamac|paru/i;

interface Download {
  response: ServerResponse;
  repository: Repository;
  repoArch: RepoArch;
}

/** Answers the request if it is a download, and says whether it was. */
export function serveDownload(response: ServerResponse, { repository, metrics, log }: Services): boolean {
  const { method, url = '' } = response.req;
  const match = method === 'GET' || method === 'HEAD' ? ROUTE.exec(url) : null;
  if (!match) return false;
  metrics?.observe(response, '/:repo/:arch/:filename');
  const repoArch = { repo: decodeIfEncoded(match[1] as string), arch: decodeIfEncoded(match[2] as string) };
  try {
    serve({ response, repository, repoArch }, match[3] as string)?.catch((error) =>
      sendFailure(response, error, log),
    );
  } catch (error) {
    sendFailure(response, error, log);
  }
  return true;
}

/** `rest` is the raw URL after the architecture. Unsigned databases are sent synchronously, for speed. */
function serve(download: Download, rest: string): Promise<void> | undefined {
  const { repo } = download.repoArch;
  const query = rest.indexOf('?');
  const name = decodeIfEncoded(query < 0 ? rest : rest.slice(0, query));
  const match = name.startsWith(repo) ? DATABASE.exec(name.slice(repo.length)) : null;
  // pacman sends a `%` or `?` in a version as it is, so the raw spelling is tried too.
  if (!match) return serveAnyOf(download, [name, rest]);
  return (match[3] ? serveDatabaseSignature : serveDatabase)(download, match[2] as DatabaseKind, match[1]);
}

async function serveAnyOf(download: Download, spellings: string[]): Promise<void> {
  for (const name of new Set(spellings)) if (await servePackage(download, name)) return;
  const { repo, arch } = download.repoArch;
  if (!download.repository.databases.has(download.repoArch)) throw noSuchRepo(repo, arch);
  throw new HttpError(404, `There is no ${quote(spellings[0] as string)} in ${repo}/${arch}.`);
}

async function servePackage({ response, repository, repoArch }: Download, name: string): Promise<boolean> {
  const { queries, archives, signatures } = repository;
  const filename = fetchableName(name.replace(/\.sig$/, ''));
  const file = queries.file(repoArch, filename);
  if (!file) {
    const desc = queries.desc(repoArch, name);
    if (desc) sendUndated(response, desc, 'text/plain; charset=utf-8');
    return desc !== undefined;
  }
  try {
    if (name.endsWith('.sig')) {
      if (!signatures) return false;
      sendSignature(response, await signatures.ofPackage(file.sha256));
    } else {
      const headers = { tag: file.sha256, modified: file.published_at, type: 'application/octet-stream' };
      await sendFile(response, archives.pathOf(file.sha256), headers);
    }
    return true;
  } catch (error) {
    // The package was deleted between the look-up and the read, so this is a 404.
    if (codeOf(error) === 'ENOENT' && !queries.file(repoArch, filename)) return false;
    throw error;
  }
}

function currentSnapshot({ repository, repoArch }: Download, kind: DatabaseKind): Snapshot {
  const snapshot = repository.databases.snapshot(repoArch, kind);
  if (!snapshot) throw noSuchRepo(repoArch.repo, repoArch.arch);
  return snapshot;
}

/**
 * A publish may happen between pacman's downloads of a database and of its signature, which would then not
 * match. So pacman is redirected to a name that includes the revision, and asks for that revision's
 * signature.
 */
function serveDatabase(download: Download, kind: DatabaseKind, revision?: string): Promise<void> | undefined {
  const { response, repoArch } = download;
  const { signatures } = download.repository;
  const snapshot = (revision && signatures?.findPinned(revision, kind)) || currentSnapshot(download, kind);
  const headers = { tag: snapshot.revision, modified: snapshot.modified, type: 'application/gzip' };
  if (!signatures || !(revision || LIBALPM.test(response.req.headers['user-agent'] ?? ''))) {
    return void sendBuffer(response, snapshot.body, headers);
  }
  if (snapshot.revision !== revision) signatures.pin(snapshot, kind);
  return signatures.ofDatabase(snapshot, kind).then(() => {
    if (snapshot.revision === revision) return sendBuffer(response, snapshot.body, headers);
    // The location is relative, so that it works behind a proxy with a sub-path.
    const location = `${repoArch.repo}@${snapshot.revision}.${kind}`;
    response.writeHead(302, { location, 'cache-control': 'no-store', 'content-length': 0 }).end();
  });
}

async function serveDatabaseSignature(
  download: Download,
  kind: DatabaseKind,
  revision?: string,
): Promise<void> {
  const { signatures } = download.repository;
  if (!signatures) throw new HttpError(404, 'This server signs nothing, as it has no signing_key.');
  let signature = revision ? signatures.ofRevision(revision, kind) : undefined;
  if (!signature) {
    const snapshot = currentSnapshot(download, kind);
    if (revision && revision !== snapshot.revision)
      throw new HttpError(404, 'That database is out of date. Sync again.');
    signature = signatures.ofDatabase(snapshot, kind);
  }
  sendSignature(download.response, await signature);
}

/** Signatures have no Last-Modified, or pacman would keep its cached one after a change of key. */
function sendSignature(response: ServerResponse, signature: Buffer): void {
  sendUndated(response, signature, 'application/pgp-signature');
}

function sendUndated(response: ServerResponse, body: Buffer, type: string): void {
  sendBuffer(response, body, { tag: createHash('sha256').update(body).digest('hex'), type });
}
