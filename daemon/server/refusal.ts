import { UserError } from '../../shared/errors.js';

/** A request that is not carried out. The client gets the status and the message. */
export class Refusal extends UserError {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** Throws a 400 if one of the shared `…Problem` checks found something. */
export function refuseIf(problem: string | undefined): void {
  if (problem) throw new Refusal(400, problem);
}
