export interface StopSignals {
  /** Aborted by the first SIGTERM or SIGINT: take no new work. */
  drain: AbortSignal;
  /** Aborted by the second: drop what is under way. */
  cancel: AbortSignal;
}

/** Turns SIGTERM and SIGINT into a stop in stages. A third signal ends the process on the spot. */
export function watchStopSignals(): StopSignals {
  const drain = new AbortController();
  const cancel = new AbortController();
  for (const name of ['SIGTERM', 'SIGINT']) {
    process.on(name, () => {
      if (cancel.signal.aborted) process.exit(1);
      (drain.signal.aborted ? cancel : drain).abort();
    });
  }
  return { drain: drain.signal, cancel: cancel.signal };
}
