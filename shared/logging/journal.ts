// Every command loads this file, and an import of `node:fs` would load its streams and watchers too.
const { fstatSync } = process.getBuiltinModule('node:fs');

/** The syslog priority of each log level. */
const PRIORITIES: Record<string, number> = { fatal: 2, error: 3, warn: 4, info: 6, debug: 7 };

/** Whether systemd connected the descriptor to the journal. A child inherits the variable even if its output is piped. */
export function isJournal(descriptor: number, env: NodeJS.ProcessEnv): boolean {
  if (!env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** The journal removes this from the start of a line, and stores the line with that priority. */
export const priorityPrefix = (level: string): string => `<${PRIORITIES[level] ?? PRIORITIES.info}>`;
