import { UserError } from '../../../shared/errors.js';

/** Thrown to reject a request. The client gets the status and the message. */
export class HttpError extends UserError {
  readonly status: number;
  readonly headers: Record<string, string>;

  constructor(status: number, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }
}

/** Throws a 400 if one of the shared `…Problem` checks found something. */
export function rejectIfProblem(problem: string | undefined): void {
  if (problem) throw new HttpError(400, problem);
}
