import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, UsageError, UserError } from '../../../shared/errors.js';
import { readTextIfPresent } from '../../../shared/util/files.js';
import { parseJson } from '../../../shared/util/json.js';

// A backup is a folder with `backup.json`, the manifest, and `files/`, which has each file under its checksum.

/** It covers the manifest, the folder's layout, and the archive that the server sends. */
export const BACKUP_FORMAT = 1;
export const MANIFEST = 'backup.json';
export const FILES = 'files';
export const SHA256 = /^[0-9a-f]{64}$/;

const sha256 = z.string().regex(SHA256);
/** `label` says what the file is, for a person. */
const common = { sha256, label: z.string() };
const storedFile = z.union([
  z.object({ ...common, kind: z.enum(['package', 'target-file']) }),
  z.object({ ...common, kind: z.literal('log'), name: z.string().regex(/^[\w-]+\.log$/) }),
]);

const manifest = z.object({
  format: z.literal(BACKUP_FORMAT),
  /** The server's id, which a restore keeps. */
  server: z.string(),
  /** Unix seconds. */
  made_at: z.number(),
  /** The fingerprint of the server's signing key, or empty if it had none. */
  signing_key: z.string(),
  /** The checksum of the copy of `state.sqlite`. */
  state: sha256,
  /** All the files that this state refers to. */
  files: z.array(storedFile),
});

export type StoredFile = z.output<typeof storedFile>;
export type Manifest = z.output<typeof manifest>;

/** The body of a request for a backup. */
export const backupRequest = z.object({
  /** The server of the backup that is to be brought up to date, if there is one. */
  server: z.string().optional(),
  /** The checksums of the files that need not be sent. */
  have: z.array(sha256),
});

export const pathInBackup = (folder: string, checksum: string): string => join(folder, FILES, checksum);

/** The state, and then every other file. */
export const contentsOf = ({ state, files }: Manifest): Pick<StoredFile, 'sha256' | 'label'>[] => [
  { sha256: state, label: 'state.sqlite' },
  ...files,
];

/** `source` names where the text came from. */
export function parseManifest(text: string, source: string): Manifest {
  const value = parseJson(text) as { format?: unknown } | undefined;
  if (typeof value?.format === 'number' && value.format > BACKUP_FORMAT)
    throw new UserError(`${source} has format ${value.format}, from a newer vieter. Upgrade this one.`);
  const parsed = manifest.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new UserError(`${source} is damaged. Use another backup, or remove this file and back up again.`);
}

export async function readBackupManifest(folder: string): Promise<Manifest | undefined> {
  const path = join(folder, MANIFEST);
  const text = await readTextIfPresent(path).catch((error: unknown) => {
    throw new UsageError(`Cannot read ${path} (${messageOf(error)}). Give a folder that this user may read.`);
  });
  return text === undefined ? undefined : parseManifest(text, path);
}

export async function demandManifest(folder: string): Promise<Manifest> {
  const found = await readBackupManifest(folder);
  if (found) return found;
  throw new UsageError(`${folder} has no ${MANIFEST}. Give a folder that \`vieter backup\` has filled.`);
}
