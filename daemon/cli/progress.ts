import { formatSize, printable } from '../../shared/util/text.js';

const BAR_WIDTH = 20;
const REDRAW_MS = 100;

interface ProgressBar {
  update(bytes: number): void;
  clear(): void;
}

/** A bar on standard error, if that is a terminal. */
export function progressBar(label: string, total: number): ProgressBar {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return { update: () => {}, clear: () => {} };
  // A line that wraps can't be drawn over.
  const draw = (text: string): void =>
    void stderr.write(`\r${text.slice(0, (stderr.columns || 80) - 1)}\u001b[K`);
  let drawnAt = Number.NEGATIVE_INFINITY;
  return {
    update(bytes) {
      if (bytes < total && performance.now() - drawnAt < REDRAW_MS) return;
      drawnAt = performance.now();
      const share = Math.min(1, bytes / total);
      const bar = '#'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
      draw(
        `[${bar}] ${String(Math.floor(share * 100)).padStart(3)}% of ${formatSize(total)}  ${printable(label)}`,
      );
    },
    clear: () => draw(''),
  };
}
