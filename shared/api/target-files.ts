import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { UsageError, whyUnreadable } from '../errors.js';
import { TransientError } from '../retry.js';
import { formatSize } from '../util/text.js';
import { unlessAbsent } from './answers.js';
import type { ApiClient } from './client.js';
import { decodePatch } from './decode-patch.js';
import type { TargetFile } from './target-field.js';

// The content of a target's patches, added files and appended lines, which the server stores by checksum.

/** A file on this machine that a target's settings name. */
export interface LocalFile extends TargetFile {
  path: string;
}

/** Appended lines and patches are read into memory. */
const LARGEST_TEXT_BYTES = 16 * 1024 ** 2;

/** Takes the checksum of a file that a user gave for `field`. Throws a UsageError if it can't serve as that. */
export async function readLocalFile(field: string, path: string, name: string): Promise<LocalFile> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${whyUnreadable(error)}. Check the path given for ${field}.`);
  }
  if (field !== 'file' && (await stat(path)).size > LARGEST_TEXT_BYTES)
    throw new UsageError(
      `${name} is over ${formatSize(LARGEST_TEXT_BYTES)}. Put it beside the PKGBUILD with --file.`,
    );
  if (field === 'patch' && !/^(@@ -|diff --git )/m.test(decodePatch(await readFile(path))))
    throw new UsageError(
      `${name} is not a unified diff. Make it with \`git diff --no-color\` or \`diff -u\`.`,
    );
  return { path, name, sha256: hash.digest('hex') };
}

async function serverHasFile(client: ApiClient, sha256: string): Promise<boolean> {
  return (await unlessAbsent(client.call('GET', `/api/v1/target-files/${sha256}`))) !== undefined;
}

/** Uploads those of `files` that the server lacks. */
export async function uploadTargetFiles(client: ApiClient, files: LocalFile[]): Promise<void> {
  for (const { sha256, path } of files) {
    if (!(await serverHasFile(client, sha256)))
      await client.call('PUT', `/api/v1/target-files/${sha256}`, {}, { file: path });
  }
}

/** Streams the content of one of a target's files. */
export type TargetFileReader = (file: TargetFile) => AsyncIterable<Buffer>;

/** Reads from the server. A stream throws at its end if it is not what the checksum says. */
export function targetFileReader(client: ApiClient, id: number, signal?: AbortSignal): TargetFileReader {
  return async function* ({ sha256, name }) {
    const download = await unlessAbsent(
      client.download(`/api/v1/targets/${id}/files/${sha256}`, {}, { signal }),
    );
    if (!download)
      throw new TransientError(`The target's file ${name} was replaced or removed a moment ago.`);
    const hash = createHash('sha256');
    for await (const chunk of download.body) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest('hex') !== sha256)
      throw new TransientError(
        `The target's file ${name} arrived damaged. Check the server's disk, and any proxy.`,
      );
  };
}

/** Saves a target's file at `path`, where nothing may be yet, not even a link. */
export function saveTargetFile(read: TargetFileReader, file: TargetFile, path: string): Promise<void> {
  return pipeline(read(file), createWriteStream(path, { flags: 'wx' }));
}
