import { UserError } from '../../shared/errors.js';
import { type StopSignals, sharedController } from '../../shared/util/abort.js';

/** The first SIGTERM or SIGINT aborts `drain`, the second aborts `cancel`, and the third exits at once. */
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
