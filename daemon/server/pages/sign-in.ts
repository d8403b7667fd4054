import { plural } from '../../../shared/util/text.js';
import { isSameSecret } from '../http/key.js';
import { view } from './files.js';
import type { Visit } from './visit.js';

/** Only one of our own pages, so that a link can't lead a person elsewhere after the sign-in. */
function destination(next: string | null): string {
  return next && /^-(\/[\w-]+)+(\?[\w=&%+.*-]*)?$/.test(next) ? next : '';
}

function showForm(visit: Visit, next: string | null, status = 200, message = ''): Promise<void> {
  const page = view('sign-in', { root: visit.root, next: destination(next) });
  if (message) page.block('problem', { message });
  return visit.show('Sign in', page, { status });
}

export const signInPage = (visit: Visit): Promise<void> => showForm(visit, visit.query.get('next'));

export async function signIn(visit: Visit): Promise<void> {
  const { response, form, guesses, sessions, services } = visit;
  const address = response.req.socket.remoteAddress ?? '';
  const next = form.get('next');
  const seconds = Math.ceil(guesses.waitFor(address) / 1000);
  if (seconds > 0) {
    response.setHeader('retry-after', seconds);
    return await showForm(
      visit,
      next,
      429,
      `Too many wrong keys. Try again in ${plural(seconds, 'second')}.`,
    );
  }
  if (!isSameSecret((form.get('key') ?? '').trim(), services.config.api_key)) {
    guesses.noteWrong(address);
    services.log.warn(`A sign-in from ${address} had the wrong key`);
    return await showForm(visit, next, 403, "That is not this server's api_key.");
  }
  response.setHeader('set-cookie', sessions.begin(visit.isSecure));
  visit.redirect(destination(next));
}

export function signOut(visit: Visit): void {
  visit.response.setHeader('set-cookie', visit.sessions.end(visit.session, visit.isSecure));
  visit.redirect('');
}
