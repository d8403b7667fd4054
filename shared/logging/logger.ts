import { join } from 'node:path';
import { type Logger, pino } from 'pino';
import { isSecretKey } from '../config/keys/all.js';
import type { ServiceConfig } from '../config/keys/common.js';
import { formatLocalTime } from '../util/local-time.js';
import { maskCredentials, printable } from '../util/text.js';
import { isJournal, priorityPrefix } from './journal.js';
import { LogFile } from './log-file.js';

export type { Logger };

/** Replacing anything shorter would garble ordinary words, and so give the secret away. */
const SHORTEST_SCRUBBED_SECRET = 8;

/**
 * Logs JSON lines to `log_file`, and to standard output in `log_format`. The text form shows only the
 * message and the `target` and `target_id` fields, so a message must make sense without the others.
 * As a last guard, secrets in the config and credentials in URLs are masked in every line.
 */
export function createLogger(config: ServiceConfig, defaultLevel: 'WARN' | 'INFO' = 'WARN'): Logger {
  const file = new LogFile(config.log_file ?? join(config.data_dir, 'vieter.log'), config.log_file_size);
  const secrets = Object.entries(config)
    .flatMap(([key, value]): unknown[] => (isSecretKey(key) ? [value].flat() : []))
    .filter((value) => typeof value === 'string' && value.length >= SHORTEST_SCRUBBED_SECRET)
    .map((value) => JSON.stringify(value).slice(1, -1));

  const toJournal = isJournal(1, process.env);
  const write = (json: string): void => {
    const line = maskCredentials(secrets.reduce((text, secret) => text.replaceAll(secret, '***'), json));
    file.write(line);
    process.stdout.write(forOutput(line, config.log_format, toJournal));
  };
  return pino(
    {
      level: (config.log_level ?? defaultLevel).toLowerCase(),
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
}

interface LogRecord {
  time: string;
  level: string;
  msg?: string;
  target?: string;
  target_id?: number;
}

function forOutput(line: string, format: ServiceConfig['log_format'], toJournal: boolean): string {
  if (format === 'json' && !toJournal) return line;
  let record: LogRecord;
  try {
    record = JSON.parse(line);
  } catch {
    // A secret that looks like JSON syntax was masked.
    return line;
  }
  const subject = record.target === undefined ? '' : `[${record.target} #${record.target_id}] `;
  const text = `${printable(subject + (record.msg ?? ''))}\n`;
  // The journal records each line's time and priority itself.
  if (toJournal) return priorityPrefix(record.level) + (format === 'json' ? line : text);
  return `${formatLocalTime(Date.parse(record.time))} ${record.level.toUpperCase().padEnd(5)} ${text}`;
}
