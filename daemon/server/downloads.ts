import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { codeOf } from '../../shared/errors.js';
import { fetchableName } from '../../shared/pacman/database-writer.js';
import { sendFailure } from './http/answers.js';
import { sendBuffer, sendFile } from './http/download.js';
import { quote, Refusal } from './refusal.js';
import { noSuchRepo } from './repository/changes.js';
import type { DatabaseKind, Place, Snapshot } from './repository/databases.js';
import type { Repository } from './repository/repository.js';
import type { Services } from './services.js';

// `GET /:repo/:arch/:filename`, which is nearly all of the traffic. It is served ahead of Fastify,
// whose router also refuses the bare `%` that a version may have and that pacman does not encode.

const ROUTE = /^\/+(?!api\/)([^/?]+)\/+([^/?]+)\/+([^/].*)$/i;
/** What follows the repo's name in the name of a database. */
const DATABASE = /^(?:@([0-9a-f]{16}))?\.(db|files)(?:\.tar\.gz)?(\.sig)?$/;
/** Clients built on libalpm, which asks for a signature beside the URL that a redirect led it to. */
const LIBALPM = /libalpm|pacman|pamac|paru/i;

/** Answers the request if it is a download, and says whether it was. */
export function serveDownload(response: ServerResponse, { repository, metrics, log }: Services): boolean {
  const { method, url = '' } = response.req;
  const [, repo, arch, rest] = (method === 'GET' || method === 'HEAD' ? ROUTE.exec(url) : null) ?? [];
  if (!repo || !arch || !rest) return false;
  metrics?.observe(response, '/:repo/:arch/:filename');
  serve(response, repository, { repo: decode(repo), arch: decode(arch) }, rest).catch((error) =>
    sendFailure(response, error, log),
  );
  return true;
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** `rest` is the end of the URL as it came, with any query. */
async function serve(
  response: ServerResponse,
  repository: Repository,
  place: Place,
  rest: string,
): Promise<void> {
  const name = decode(rest.split('?', 1)[0] as string);
  const [, revision, kind, sig] =
    (name.startsWith(place.repo) && DATABASE.exec(name.slice(place.repo.length))) || [];
  if (kind) {
    const wanted = { ...place, kind: kind as DatabaseKind, revision };
    return (sig ? serveDatabaseSignature : serveDatabase)(response, repository, wanted);
  }
  // pacman sends a `%` or `?` in a version as it is, so the raw spelling is tried too.
  for (const spelling of new Set([name, rest])) {
    if (await servePackage(response, repository, place, spelling)) return;
  }
  if (!repository.databases.has(place)) throw noSuchRepo(place.repo, place.arch);
  throw new Refusal(404, `There is no ${quote(name)} in ${place.repo}/${place.arch}.`);
}

async function servePackage(
  response: ServerResponse,
  { catalog, archives, signatures }: Repository,
  place: Place,
  name: string,
): Promise<boolean> {
  const filename = fetchableName(name.replace(/\.sig$/, ''));
  const file = catalog.file(place, filename);
  if (!file) {
    const desc = catalog.desc(place, name);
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
    if (codeOf(error) === 'ENOENT' && !catalog.file(place, filename)) return false;
    throw error;
  }
}

interface WantedDatabase extends Place {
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
async function serveDatabase(
  response: ServerResponse,
  repository: Repository,
  wanted: WantedDatabase,
): Promise<void> {
  const { signatures } = repository;
  const { repo, kind, revision } = wanted;
  const snapshot =
    (revision && signatures?.findPinned(revision, kind)) || currentSnapshot(repository, wanted);
  if (signatures && (revision || LIBALPM.test(response.req.headers['user-agent'] ?? ''))) {
    if (snapshot.revision !== revision) signatures.pin(snapshot, kind);
    await signatures.ofDatabase(snapshot, kind);
    if (snapshot.revision !== revision) {
      // Relative, so that it holds behind a proxy with a sub-path.
      const location = `${repo}@${snapshot.revision}.${kind}`;
      response.writeHead(302, { location, 'cache-control': 'no-store', 'content-length': 0 }).end();
      return;
    }
  }
  sendBuffer(response, snapshot.body, {
    tag: snapshot.revision,
    modified: snapshot.modified,
    type: 'application/gzip',
  });
}

async function serveDatabaseSignature(
  response: ServerResponse,
  repository: Repository,
  wanted: WantedDatabase,
): Promise<void> {
  const { signatures } = repository;
  const { kind, revision } = wanted;
  if (!signatures) throw new Refusal(404, 'This server signs nothing, as it has no signing_key.');
  let signature = revision ? signatures.ofRevision(revision, kind) : undefined;
  if (!signature) {
    const snapshot = currentSnapshot(repository, wanted);
    if (revision && revision !== snapshot.revision)
      throw new Refusal(404, 'That database is out of date. Sync again.');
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
