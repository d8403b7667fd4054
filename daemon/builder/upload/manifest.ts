import { readTextIfPresent, writeFileAtomically } from '../../../shared/util/files.js';
import { hashOf } from '../../../shared/util/hash.js';
import { parseJson } from '../../../shared/util/json.js';

const OUTBOX_FORMAT = 1;

/** Write the manifest after the files that it describes, so that its presence shows them to be complete. */
export function writeManifest(path: string, content: unknown): Promise<void> {
  return writeFileAtomically(path, JSON.stringify({ format: OUTBOX_FORMAT, sum: hashOf(content), content }));
}

/** Undefined if the manifest is absent, damaged, or of another format. */
export async function readManifest<T>(path: string): Promise<T | undefined> {
  const stored = parseJson((await readTextIfPresent(path)) ?? '') ?? {};
  const { format, sum, content = null } = stored as Record<string, unknown>;
  return format === OUTBOX_FORMAT && sum === hashOf(content) ? (content as T) : undefined;
}
