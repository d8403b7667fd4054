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

// `GET /:repo/:arch/:filename`, which is nearly all of the traffic. It is served ahead of Fastify,
// whose router also refuses the bare `%` that a version may have and that pacman does not encode.

const ROUTE = /^(?:https?:\/\/[^/]*)?\/+(?!api\/|-\/)([^/?]+)\/+([^/?]+)\/+([^/].*)$/i;
/** What follows the repo's name in the name of a database. */
const DATABASE = /^(?:@([0-9a-f]{16}))?\.(db|files)(?:\.tar\.gz)?(\.sig)?$/;
/** Clients built on libalpm, which asks for a signature beside the URL that a redirect led it to. */
const LIBALPM = /libalpm|pacman|pamac|paru/i;

/** Answers the request if it is a download, and says whether it was. */
export function serveDownload(response: ServerResponse, { repository, metrics, log }: Services): boolean {
  const { method, url = '' } = response.req;
  const match = method === 'GET' || method === 'HEAD' ? ROUTE.exec(url) : null;
  if (!match) return false;
  metrics?.observe(response, '/:repo/:arch/:filename');
  const repoArch = { repo: decodeIfEncoded(match[1] as string), arch: decodeIfEncoded(match[2] as string) };
  try {
    serve(response, repository, repoArch, match[3] as string)?.catch((error) =>
      sendFailure(response, error, log),
    );
  } catch (error) {
    sendFailure(response, error, log);
  }
  return true;
}

/** `rest` is the end of the URL as it came, with any query. An unsigned database is sent with no promise made. */
function serve(
  response: ServerResponse,
  repository: Repository,
  repoArch: RepoArch,
  rest: string,
): Promise<void> | undefined {
  const { repo, arch } = repoArch;
  const query = rest.indexOf('?');
  const name = decodeIfEncoded(query < 0 ? rest : rest.slice(0, query));
  const match = name.startsWith(repo) ? DATABASE.exec(name.slice(repo.length)) : null;
  // pacman sends a `%` or `?` in a version as it is, so the raw spelling is tried too.
  if (!match) return serveAnyOf(response, repository, repoArch, [name, rest]);
  const wanted = { repo, arch, revision: match[1], kind: match[2] as DatabaseKind };
  return (match[3] ? serveDatabaseSignature : serveDatabase)(response, repository, wanted);
}

async function serveAnyOf(
  response: ServerResponse,
  repository: Repository,
  repoArch: RepoArch,
  spellings: string[],
): Promise<void> {
  for (const name of new Set(spellings)) {
    if (await servePackage(response, repository, repoArch, name)) return;
  }
  if (!repository.databases.has(repoArch)) throw noSuchRepo(repoArch.repo, repoArch.arch);
  throw new HttpError(
    404,
    `There is no ${quote(spellings[0] as string)} in ${repoArch.repo}/${repoArch.arch}.`,
  );
}

async function servePackage(
  response: ServerResponse,
  { queries, archives, signatures }: Repository,
  repoArch: RepoArch,
  name: string,
): Promise<boolean> {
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
      const download = { tag: file.sha256, modified: file.published_at, type: 'application/octet-stream' };
      await sendFile(response, archives.pathOf(file.sha256), download);
    }
    return true;
  } catch (error) {
    // It was deleted between the look-up and the read.
    if (codeOf(error) === 'ENOENT' && !queries.file(repoArch, filename)) return false;
    throw error;
  }
}

interface WantedDatabase extends RepoArch {
  kind: DatabaseKind;
  /** Set if the URL names one. */
  revision: string | undefined;
}

function currentSnapshot({ databases }: Repository, { repo, arch, kind }: WantedDatabase): Snapshot {
  const snapshot = databases.snapshot({ repo, arch }, kind);
  if (!snapshot) throw noSuchRepo(repo, arch);
  return snapshot;
}

/**
 * A publish may fall between pacman's download of a signed database and of its signature. So pacman is
 * sent to a name that holds the revision, and gets the signature of that revision beside it.
 */
function serveDatabase(
  response: ServerResponse,
  repository: Repository,
  wanted: WantedDatabase,
): Promise<void> | undefined {
  const { signatures } = repository;
  const { repo, kind, revision } = wanted;
  const snapshot =
    (revision && signatures?.findPinned(revision, kind)) || currentSnapshot(repository, wanted);
  const download = { tag: snapshot.revision, modified: snapshot.modified, type: 'application/gzip' };
  if (!signatures || !(revision || LIBALPM.test(response.req.headers['user-agent'] ?? ''))) {
    return void sendBuffer(response, snapshot.body, download);
  }
  if (snapshot.revision !== revision) signatures.pin(snapshot, kind);
  return signatures.ofDatabase(snapshot, kind).then(() => {
    if (snapshot.revision === revision) return sendBuffer(response, snapshot.body, download);
    // Relative, so that it holds behind a proxy with a sub-path.
    const location = `${repo}@${snapshot.revision}.${kind}`;
    response.writeHead(302, { location, 'cache-control': 'no-store', 'content-length': 0 }).end();
  });
}

async function serveDatabaseSignature(
  response: ServerResponse,
  repository: Repository,
  wanted: WantedDatabase,
): Promise<void> {
  const { signatures } = repository;
  const { kind, revision } = wanted;
  if (!signatures) throw new HttpError(404, 'This server signs nothing, as it has no signing_key.');
  let signature = revision ? signatures.ofRevision(revision, kind) : undefined;
  if (!signature) {
    const snapshot = currentSnapshot(repository, wanted);
    if (revision && revision !== snapshot.revision)
      throw new HttpError(404, 'That database is out of date. Sync again.');
    signature = signatures.ofDatabase(snapshot, kind);
  }
  sendSignature(response, await signature);
}

/** With a date, pacman would keep the signature that it has, even after a change of key. */
function sendSignature(response: ServerResponse, signature: Buffer): void {
  sendUndated(response, signature, 'application/pgp-signature');
}

function sendUndated(response: ServerResponse, body: Buffer, type: string): void {
  sendBuffer(response, body, { tag: createHash('sha256').update(body).digest('hex'), type });
}
