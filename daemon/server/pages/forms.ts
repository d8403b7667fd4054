import { UserError } from '../../../shared/errors.js';
import type { Instance } from '../../../shared/template/instance.js';
import { HttpError } from '../http/http-error.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

export interface FormError {
  message: string;
  status: number;
}

/** Why a form's request failed, if the form should be shown again with that. Any other error is thrown. */
export function formErrorOf(error: unknown): FormError {
  if (error instanceof HttpError) {
    if (error.status !== 400) throw error;
    return error;
  }
  // Only the AUR and the mirrors give these.
  if (error instanceof UserError) return { message: error.message, status: 502 };
  throw error;
}

const ownRepos = (context: PageContext): string[] =>
  context.services.repository.queries
    .repos()
    .map(({ name }) => name)
    .filter((name) => context.may('admin', name));

export const defaultRepo = (context: PageContext): string =>
  context.session?.caller.repo || ownRepos(context)[0] || 'farm';

/** The field for the repo of a new target. It offers those that exist, and takes a new name too. */
export function repoField(context: PageContext, value: string): Instance {
  const field = view('repo-field', { value: value || defaultRepo(context) });
  for (const name of ownRepos(context)) field.block('known', { name });
  return field;
}
