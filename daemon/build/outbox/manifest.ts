import { readTextIfPresent, writeFileAtomically } from '../../../shared/util/files.js';
import { hashOf } from '../../../shared/util/hash.js';

const OUTBOX_FORMAT = 1;

/** A manifest is written last, so whatever has one is whole. */
export function writeManifest(path: string, content: unknown): Promise<void> {
  return writeFileAtomically(path, JSON.stringify({ format: OUTBOX_FORMAT, sum: hashOf(content), content }));
}

/** Undefined if the manifest is absent, damaged, or of another format. */
export async function readManifest<T>(path: string): Promise<T | undefined> {
  const text = await readTextIfPresent(path);
  try {
    const { format, sum, content } = JSON.parse(text ?? '');
    return format === OUTBOX_FORMAT && sum === hashOf(content) ? content : undefined;
  } catch {
    return undefined;
  }
}
