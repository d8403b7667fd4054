import type { ApiClient } from '../../shared/api/client.js';
import type { FarmStatus, TargetStatus } from '../../shared/api/status.js';

type Result = Pick<TargetStatus, 'outcome' | 'version'>;

/** Gives `hello (3)` for a target's id, for people. */
export async function readTargetLabels(client: ApiClient): Promise<(id: number) => string> {
  const { listTargetNames } = await import('../../shared/api/resolve-target.js');
  const names = new Map((await listTargetNames(client)).map(({ id, name }) => [id, `${name} (${id})`]));
  return (id) => names.get(id) ?? String(id);
}

/** Gives each target's last outcome and version, for people. Both are empty on Vieter's own server. */
export async function readResults(client: ApiClient): Promise<(id: number) => Result> {
  const isOurs = (await client.dialect()) === 'vieter-ts';
  const rows = isOurs ? (await client.call<FarmStatus>('GET', '/api/v1/status')).targets : [];
  return (id) => {
    const own = rows.filter(({ target_id }) => target_id === id);
    const describe = (read: (row: TargetStatus) => string): string =>
      new Set(own.map(read)).size > 1
        ? own.map((row) => `${read(row) || 'none'} (${row.arch})`).join(', ')
        : (own.map(read)[0] ?? '');
    return {
      outcome: describe(({ outcome }) => outcome || 'not built'),
      version: describe(({ version }) => version),
    };
  };
}
