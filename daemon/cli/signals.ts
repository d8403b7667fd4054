import { UserError } from '../../shared/errors.js';
import { type StopSignals, sharedController } from '../../shared/util/abort.js';

/** Turns SIGTERM and SIGINT into a stop in stages. A third signal ends the process on the spot. */
export function watchStopSignals(): StopSignals {
  const drain = sharedController();
  const cancel = sharedController();
  for (const name of ['SIGTERM', 'SIGINT']) {
    process.on(name, () => {
      if (cancel.signal.aborted) process.exit(1);
      (drain.signal.aborted ? cancel : drain).abort(new UserError(`Stopped by ${name}.`));
    });
  }
  return { drain: drain.signal, cancel: cancel.signal };
}
