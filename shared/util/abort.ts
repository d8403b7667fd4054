import { setMaxListeners } from 'node:events';
import type { Clock } from './clock.js';

/**
 * Runs `work` with a controller that also aborts when `parent` does. Unlike `AbortSignal.any`, it
 * leaves nothing behind on a parent that lives for months.
 */
export async function withController<T>(
  parent: AbortSignal,
  work: (controller: AbortController) => Promise<T>,
): Promise<T> {
  parent.throwIfAborted();
  const controller = new AbortController();
  const follow = (): void => controller.abort(parent.reason);
  parent.addEventListener('abort', follow);
  try {
    return await work(controller);
  } catch (error) {
    // Libraries turn an abort into errors of their own.
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    parent.removeEventListener('abort', follow);
  }
}

export interface Deadline {
  clock: Clock;
  /** Milliseconds. */
  limit: number;
  error(): Error;
}

/** Runs `work` with a signal that aborts with `parent`, or at the deadline. */
export function withDeadline<T>(
  deadline: Deadline,
  parent: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  return withController(parent, async (controller) => {
    const cancel = deadline.clock.after(deadline.limit, () => controller.abort(deadline.error()));
    try {
      return await work(controller.signal);
    } finally {
      cancel();
    }
  });
}

/** Stops waiting for `promise` when `signal` aborts. The work itself goes on, for others that share it. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}

/** A controller with no limit on listeners. Otherwise Node warns of a leak past ten. */
export function sharedController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** The two stages of a shutdown. */
export interface StopSignals {
  /** Take no new work. */
  drain: AbortSignal;
  /** Drop what is under way. */
  cancel: AbortSignal;
}
