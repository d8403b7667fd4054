import type { ServerResponse } from 'node:http';
import { codeOf } from '../../../shared/errors.js';
import { sendFailure } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { isSameSecret } from '../http/key.js';
import { readSmallBody } from '../http/request-body.js';
import type { Services } from '../services.js';
import { build, cancel } from './actions.js';
import { PageContext } from './context.js';
import { liveEvents, livePage } from './live-page.js';
import { logPage } from './log-page.js';
import { overviewPage } from './overview-page.js';
import { repoPage } from './repo-page.js';
import { Sessions } from './sessions.js';
import { signIn, signInPage, signOut } from './sign-in.js';
import { SignInLimiter } from './sign-in-limiter.js';
import { targetPage, targetsPage } from './target-pages.js';
import { sendAsset, view } from './templates.js';

const LARGEST_FORM_BYTES = 16 * 1024;

type Handler = (context: PageContext, ...parameters: string[]) => Promise<void> | void;

/** Each pattern is matched against `METHOD /path`. */
const PUBLIC: [RegExp, Handler][] = [
  [/^GET \/$/, overviewPage],
  [/^GET \/-\/((?:style|log|widths)\.css|script\.js|icon\.svg)$/, sendAsset],
  [/^GET \/-\/repos\/([^/]+)\/([^/]+)$/, repoPage],
  [/^GET \/-\/sign-in$/, signInPage],
  [/^POST \/-\/sign-in$/, signIn],
];

const SIGNED_IN: [RegExp, Handler][] = [
  [/^GET \/-\/targets$/, targetsPage],
  [/^GET \/-\/targets\/(\d{1,15})$/, targetPage],
  [/^GET \/-\/targets\/(\d{1,15})\/live$/, livePage],
  [/^GET \/-\/targets\/(\d{1,15})\/events$/, liveEvents],
  [/^GET \/-\/logs\/(\d{1,15})$/, logPage],
  [/^POST \/-\/targets\/(\d{1,15})\/build$/, build],
  [/^POST \/-\/targets\/(\d{1,15})\/cancel$/, cancel],
  [/^POST \/-\/sign-out$/, signOut],
];

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};

const CROSS_SITE =
  'This form did not come from these pages, or is from before your sign-in. Reload its page.';

/** Finds the page for a request, and decides who may have it. */
export class PageRouter {
  readonly #sessions: Sessions;
  readonly #limiter: SignInLimiter;
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
    this.#sessions = new Sessions(services.state, services.config.api_key, services.clock);
    this.#limiter = new SignInLimiter(services.clock);
  }

  /** Never rejects. */
  async serve(response: ServerResponse): Promise<void> {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    try {
      const context = new PageContext(response, this.#services, this.#sessions, this.#limiter);
      await route(context).catch((error: unknown) => {
        if (!(error instanceof HttpError) || response.headersSent) throw error;
        const title = error.status === 404 ? 'Not found' : 'Refused';
        return context.show(title, view('refusal', { title, message: error.message }), {
          status: error.status,
        });
      });
    } catch (error) {
      if (codeOf(error) !== 'ERR_STREAM_PREMATURE_CLOSE') sendFailure(response, error, this.#services.log);
    }
  }
}

async function route(context: PageContext): Promise<void> {
  const { method, headers } = context.response.req;
  const line = `${method === 'HEAD' ? 'GET' : method} ${context.path}`;
  const found = [...PUBLIC, ...SIGNED_IN].find(([pattern]) => pattern.test(line));
  if (!found) throw new HttpError(404, 'There is no such page.');
  const [pattern, handle] = found;

  const isPrivate = SIGNED_IN.includes(found);
  if (isPrivate && !context.session) {
    const next = method === 'POST' ? '' : `?${new URLSearchParams({ next: context.address })}`;
    return context.redirect(`-/sign-in${next}`);
  }
  if (method === 'POST') {
    // Browsers send this header only over HTTPS and to localhost. The token holds everywhere.
    if ((headers['sec-fetch-site'] ?? 'same-origin') !== 'same-origin') throw new HttpError(403, CROSS_SITE);
    context.form = new URLSearchParams(
      (await readSmallBody(context.response, LARGEST_FORM_BYTES)).toString(),
    );
    if (isPrivate && !isSameSecret(context.form.get('token') ?? '', context.formToken))
      throw new HttpError(403, CROSS_SITE);
  }
  await handle(context, ...(pattern.exec(line) ?? []).slice(1));
}
