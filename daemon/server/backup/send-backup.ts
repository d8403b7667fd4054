import { randomUUID } from 'node:crypto';
import { mkdir, open, rm } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Pack, pack } from 'tar-stream';
import { codeOf } from '../../../shared/errors.js';
import { noteGarbage } from '../../../shared/util/heap.js';
import { HttpError } from '../http/http-error.js';
import { readJsonBody } from '../http/request-body.js';
import type { Services } from '../services.js';
import { layoutOf } from '../store/layout.js';
import { BACKUP_FORMAT, backupRequest, MANIFEST, type Manifest } from './manifest.js';
import { pathOnServer } from './stored-files.js';

/** Enough for the checksums of a million files. */
const LARGEST_REQUEST_BYTES = 64 * 1024 ** 2;
const CHUNK_BYTES = 512 * 1024;

/**
 * Answers with a tar archive of the state and the files that the client lacks, each under its checksum. The
 * manifest comes last, so a client that has it knows that nothing was cut off.
 */
export async function sendBackup(response: ServerResponse, services: Services): Promise<void> {
  const { config, state, logs, repository, deletionHold, clock } = services;
  const request = await readJsonBody(
    response,
    LARGEST_REQUEST_BYTES,
    backupRequest,
    'a request for a backup',
  );
  if (request.server !== undefined && request.server !== state.serverId) {
    throw new HttpError(
      409,
      'The folder has the backup of another server, or of this one before it lost its data. ' +
        'Restore it with `vieter restore`, or back up to a new folder.',
    );
  }
  await logs.addMissingChecksums();

  const { snapshots } = layoutOf(config.data_dir);
  await mkdir(snapshots, { recursive: true });
  const snapshot = join(snapshots, randomUUID());
  await deletionHold.during(async () => {
    try {
      const manifest: Manifest = {
        format: BACKUP_FORMAT,
        server: state.serverId,
        made_at: Math.floor(clock.now() / 1000),
        signing_key: repository.signatures?.key.fingerprint ?? '',
        ...(await repository.tasks.run('snapshotState', snapshot)),
      };
      const paths = new Map(manifest.files.map((file) => [file.sha256, pathOnServer(config, file)]));
      paths.set(manifest.state, snapshot);
      for (const sha256 of request.have) paths.delete(sha256);
      await sendArchive(response, paths, manifest);
    } finally {
      await rm(snapshot, { force: true });
    }
  });
}

async function sendArchive(
  response: ServerResponse,
  paths: Map<string, string>,
  manifest: Manifest,
): Promise<void> {
  // Reading the body turned client_timeout off. Without it, a client that stops reading would keep the hold.
  response.removeAllListeners('timeout');
  response.writeHead(200, { 'content-type': 'application/x-tar', 'cache-control': 'no-store' });
  const archive = pack();
  const fill = async (): Promise<void> => {
    for (const [sha256, path] of paths) await addFile(archive, sha256, path);
    archive.entry({ name: MANIFEST }, JSON.stringify(manifest)).on('error', () => {});
    archive.finalize();
  };
  fill().catch((error: Error) => archive.destroy(error));
  await pipeline(archive, response).catch((error: unknown) => {
    const hasLeft = ['ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_UNABLE_TO_PIPE'].includes(codeOf(error) ?? '');
    throw hasLeft ? new HttpError(400, 'The client left before the backup was complete.') : error;
  });
}

/** A file that is lost must not stop every backup. The client sees that it did not come, and reports it. */
async function addFile(archive: Pack, name: string, path: string): Promise<void> {
  const file = await open(path).catch(() => undefined);
  if (!file) return;
  try {
    const entry = archive.entry({ name, size: (await file.stat()).size });
    const content = file.createReadStream({ highWaterMark: CHUNK_BYTES });
    content.on('data', (chunk) => noteGarbage(chunk as Buffer));
    await pipeline(content, entry);
  } finally {
    await file.close();
  }
}
