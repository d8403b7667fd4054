import { plural } from '../../../shared/util/text.js';
import { callerWithKey } from '../access/caller.js';
import type { WrongKeyLimiter } from '../access/wrong-key-limiter.js';
import type { PageContext } from './context.js';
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
  (limiter: WrongKeyLimiter) =>
  (context: PageContext): void => {
    const { reply, form, sessions, services } = context;
    const ip = reply.request.socket.remoteAddress ?? '';
    const next = form.text('next');
    const seconds = Math.ceil(limiter.waitFor(ip) / 1000);
    const caller = callerWithKey(form.text('key').trim(), services);
    if (seconds > 0) {
      reply.header('retry-after', seconds);
      showForm(context, next, 429, `Too many wrong keys. Try again in ${plural(seconds, 'second')}.`);
    } else if (caller) {
      sessions.begin(reply, caller, context.isSecure);
      context.redirect(destination(next));
    } else {
      limiter.noteWrong(ip);
      services.log.warn(`A sign-in from ${ip} had the wrong key`);
      showForm(context, next, 403, "That is neither this server's api_key nor one of its tokens.");
    }
  };

export function signOut(context: PageContext): void {
  context.sessions.end(context.reply, context.isSecure);
  context.redirect('');
}
