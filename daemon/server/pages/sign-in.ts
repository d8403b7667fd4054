import { plural } from '../../../shared/util/text.js';
import { isSameSecret } from '../http/key.js';
import type { PageContext } from './context.js';
import type { SignInLimiter } from './sign-in-limiter.js';
import { view } from './templates.js';

/** Allows only one of our own pages, so that a link can't send a person elsewhere after the sign-in. */
const destination = (next: string): string => (/^-(\/[\w-]+)+(\?[\w=&%+.*-]*)?$/.test(next) ? next : '');

function showForm(context: PageContext, next: string, status = 200, message = ''): void {
  const page = view('sign-in', { root: context.root, next: destination(next) });
  if (message) page.block('problem', { message });
  context.show('Sign in', page, { status });
}

export const signInPage = (context: PageContext): void => showForm(context, context.parameters.text('next'));

export const signIn =
  (limiter: SignInLimiter) =>
  (context: PageContext): void => {
    const { reply, form, sessions, services } = context;
    const ip = reply.request.socket.remoteAddress ?? '';
    const next = form.text('next');
    const seconds = Math.ceil(limiter.waitFor(ip) / 1000);
    if (seconds > 0) {
      reply.header('retry-after', seconds);
      showForm(context, next, 429, `Too many wrong keys. Try again in ${plural(seconds, 'second')}.`);
    } else if (isSameSecret(form.text('key').trim(), services.config.api_key)) {
      sessions.begin(reply, context.isSecure);
      context.redirect(destination(next));
    } else {
      limiter.noteWrong(ip);
      services.log.warn(`A sign-in from ${ip} had the wrong key`);
      showForm(context, next, 403, "That is not this server's api_key.");
    }
  };

export function signOut(context: PageContext): void {
  context.sessions.end(context.reply, context.isSecure);
  context.redirect('');
}
