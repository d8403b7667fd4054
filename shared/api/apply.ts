import { UserError } from '../errors.js';
import { unlessAbsent } from './answers.js';
import type { ApiClient } from './client.js';
import type { TargetFields } from './target-fields.js';
import { type LocalFile, uploadTargetFiles } from './target-files.js';

/** A target as it should be. A field that is left out has its default, except that a target keeps its `review`. */
export interface WantedTarget {
  /** Where it was written, such as "farm.toml, line 3". A message about the target starts with this. */
  source: string;
  fields: Partial<TargetFields>;
  /** The `review` of a new target that names none, in place of the server's `default_review`. */
  default_review?: string;
  /** Unset for the server's `default_arch`. */
  arch?: string[];
  paused: boolean;
}

/** What became of one target. One that is `unlisted` is on the server and was not sent, and stays. */
export interface AppliedTarget {
  action: 'added' | 'changed' | 'removed' | 'unchanged' | 'unlisted';
  /** Null for a target that a dry run would add. */
  id: number | null;
  name: string;
  repo: string;
  /** The names of the fields that changed. */
  fields: string[];
}

/** Makes the server's targets match `targets`, in one transaction. `files` are uploaded first. */
export async function applyTargets(
  client: ApiClient,
  { targets, files }: { targets: WantedTarget[]; files: LocalFile[] },
  { prune, dryRun }: { prune: boolean; dryRun: boolean },
): Promise<AppliedTarget[]> {
  await client.requireOurServer('Applying a file');
  const send = async (dry_run: boolean): Promise<AppliedTarget[]> => {
    const body = JSON.stringify({ targets, uploads: files.map(({ sha256 }) => sha256) });
    const applied = await unlessAbsent(
      client.call<AppliedTarget[]>('POST', '/api/v1/targets/apply', { prune, dry_run }, { body }),
    );
    if (applied) return applied;
    throw new UserError(`The server at ${client.address} is too old to apply a file. Upgrade it.`);
  };
  if (dryRun) return await send(true);
  // A mistake is found before the uploads, which may be large.
  if (files.length > 0) await send(true);
  await uploadTargetFiles(client, files);
  return await send(false);
}
