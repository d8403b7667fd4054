import { plural } from '../../../shared/util/text.js';
import { isSameSecret } from '../http/key.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

/** Only one of our own pages, so that a link can't lead a person elsewhere after the sign-in. */
function destination(next: string | null): string {
  return next && /^-(\/[\w-]+)+(\?[\w=&%+.*-]*)?$/.test(next) ? next : '';
}

function showForm(context: PageContext, next: string | null, status = 200, message = ''): Promise<void> {
  const page = view('sign-in', { root: context.root, next: destination(next) });
  if (message) page.block('problem', { message });
  return context.show('Sign in', page, { status });
}

export const signInPage = (context: PageContext): Promise<void> =>
  showForm(context, context.query.get('next'));

export async function signIn(context: PageContext): Promise<void> {
  const { response, form, limiter, sessions, services } = context;
  const address = response.req.socket.remoteAddress ?? '';
  const next = form.get('next');
  const seconds = Math.ceil(limiter.waitFor(address) / 1000);
  if (seconds > 0) {
    response.setHeader('retry-after', seconds);
    return await showForm(
      context,
      next,
      429,
      `Too many wrong keys. Try again in ${plural(seconds, 'second')}.`,
    );
  }
  if (!isSameSecret((form.get('key') ?? '').trim(), services.config.api_key)) {
    limiter.noteWrong(address);
    services.log.warn(`A sign-in from ${address} had the wrong key`);
    return await showForm(context, next, 403, "That is not this server's api_key.");
  }
  response.setHeader('set-cookie', sessions.begin(context.isSecure));
  context.redirect(destination(next));
}

export function signOut(context: PageContext): void {
  context.response.setHeader('set-cookie', context.sessions.end(context.session, context.isSecure));
  context.redirect('');
}
