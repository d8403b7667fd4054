import { existsSync } from 'node:fs';
import { chmod, copyFile, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { readTargetFields, TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import { messageOf, UserError } from '../../../shared/errors.js';
import { removeTree } from '../../../shared/util/files.js';
import { Database } from '../../../shared/util/sqlite.js';
import type { ImportSource } from './source.js';
import { databaseIn, logPath } from './vieter-layout.js';

const text = z
  .string()
  .nullish()
  .transform((value) => value ?? '');
/** Unix seconds, up to the year 9999. */
const time = z.int().min(0).max(253_402_300_799);

// A field that the source's version of Vieter does not have is absent from its rows, and gets its default.
const targetRow = z
  .object({ id: z.int().positive() })
  .and(z.object(Object.fromEntries(TARGET_FIELDS.map(({ name }) => [name, text]))))
  .transform((row) => ({ id: row.id, ...readTargetFields((name) => row[name]) }));
const archRow = z.object({ target_id: z.int(), value: text });
const logRow = z.object({
  id: z.int().positive(),
  target_id: z.int(),
  start_time: time,
  end_time: time,
  arch: text,
  exit_code: z.int(),
});

type Records = Pick<ImportSource, 'targets' | 'logs' | 'problems'>;

/** Reads a copy, since SQLite may write to a file that it opens, and the source must stay unchanged. */
export async function readVietersDatabase(dataDir: string): Promise<Records> {
  const path = databaseIn(dataDir);
  const scratch = await mkdtemp(join(tmpdir(), 'vieter-import-'));
  let database: Database | undefined;
  try {
    const copy = databaseIn(scratch);
    for (const suffix of ['', ...['-journal', '-wal'].filter((each) => existsSync(path + each))]) {
      await copyFile(path + suffix, copy + suffix);
      await chmod(copy + suffix, 0o600);
    }
    database = new Database(copy);
    return readRecords(database, dataDir);
  } catch (error) {
    throw new UserError(
      `Cannot read ${path} (${messageOf(error)}). It must be from Vieter 0.3 to 0.6, and readable by this user.`,
    );
  } finally {
    database?.close();
    await removeTree(scratch);
  }
}

function readRecords(database: Database, dataDir: string): Records {
  const problems: string[] = [];
  const select = (sql: string): Record<string, unknown>[] => database.all(sql);
  const rowsOf = <Row>(table: string, schema: z.ZodType<Row>): Row[] =>
    select(`SELECT * FROM ${table} ORDER BY id`).flatMap((row) => {
      const { data, error } = schema.safeParse({ target_id: row.repo_id, ...row });
      if (!error) return [data];
      const column = String(error.issues[0]?.path[0]);
      problems.push(`Row ${row.id} of ${table} has an invalid ${column}. Fix it in vieter.sqlite.`);
      return [];
    });

  // In 0.3, a target is a GitRepo, and `target_id` is `repo_id`.
  const table = select("SELECT 1 FROM sqlite_master WHERE name = 'Target'").length > 0 ? 'Target' : 'GitRepo';
  const archs = new Map<number, string[]>();
  for (const { target_id, value } of rowsOf(`${table}Arch`, archRow)) {
    if (value !== '') archs.set(target_id, [...(archs.get(target_id) ?? []), value]);
  }
  return {
    targets: rowsOf(table, targetRow).map((row) => ({ ...row, archs: archs.get(row.id) ?? [] })),
    logs: rowsOf('BuildLog', logRow).map((row) => ({ ...row, path: logPath(dataDir, row) })),
    problems,
  };
}
