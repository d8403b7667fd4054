/** If the daemon is killed, its container exits by itself this long after the job's time limit. */
const ORPHAN_GRACE_SECONDS = 300;

/** Keeps a container running while steps are executed in it, for `timeout` milliseconds and a little more. */
export function idleCommand(timeout: number): string[] {
  return [
    'bash',
    '-c',
    'sleep "$1" & wait',
    'idle',
    String(Math.ceil(timeout / 1000) + ORPHAN_GRACE_SECONDS),
  ];
}
