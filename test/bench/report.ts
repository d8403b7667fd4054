import { cpus, loadavg } from 'node:os';

// Measuring and printing, for every benchmark. A missed goal makes the process exit 1.

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** How many milliseconds `work` takes. */
export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * Takes turns, so that a change in the machine's load falls on both sides. Each function gets the
 * round's number and returns a figure. Returns the two medians.
 */
export async function interleaved(rounds, measureOurs, measurePeer) {
  const [ours, peer] = [[], []];
  for (let round = 0; round < rounds; round++) {
    ours.push(await measureOurs(round));
    peer.push(await measurePeer(round));
  }
  return { ours: median(ours), peer: median(peer) };
}

export const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en');

let hasHeading = false;

/** Prints `value` against its goal, which is `atLeast` or `atMost`. `detail` says where it comes from. */
export function report(work, { value, unit, atLeast = undefined, atMost = undefined, detail = '' }) {
  if (!hasHeading) {
    const load = loadavg()[0].toFixed(1);
    console.log(
      `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}, load average ${load}`,
    );
    hasHeading = true;
  }
  const isMet = atLeast === undefined ? value <= atMost : value >= atLeast;
  const goal = atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`;
  console.log(`${isMet ? 'met   ' : 'MISSED'} ${work}: ${figure(value)}${unit} (${goal}${unit})`);
  if (detail) console.log(`       ${detail}`);
  if (!isMet) process.exitCode = 1;
}

/** Prints how many times faster than the peer we are. `unit` is a time, or a rate that ends in `/s`. */
export function reportSpeed(work, { ours, peer }, { peerName, unit, atLeast }) {
  const value = unit.endsWith('/s') ? ours / peer : peer / ours;
  const detail = `ours ${figure(ours)} ${unit}, ${peerName} ${figure(peer)} ${unit}`;
  report(work, { value, unit: '×', atLeast, detail });
}
