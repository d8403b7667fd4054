import { fastifyCookie } from '@fastify/cookie';
import { fastifyFormbody } from '@fastify/formbody';
import type { FastifyError, FastifyInstance, FastifyRequest, RouteHandlerMethod } from 'fastify';
import { formatSize } from '../../../shared/util/text.js';
import { admit } from '../access/guard.js';
import { WrongKeyLimiter } from '../access/wrong-key-limiter.js';
import { HttpError } from '../http/http-error.js';
import { isSameSecret } from '../http/key.js';
import { sendContinue } from '../http/request-body.js';
import type { Services } from '../services.js';
import { addGitTarget, addPage } from './add-page.js';
import { addFromAurPage, aurPreviewPage } from './aur-pages.js';
import { PageContext } from './context.js';
import { liveEvents, livePage } from './live-page.js';
import { logPage } from './log-page.js';
import { overviewPage } from './overview-page.js';
import { packagePage, rollBack } from './package-page.js';
import { repoPage } from './repo-page.js';
import { approveReview, rejectReview, reviewPage, reviewsPage } from './review-pages.js';
import { Sessions } from './sessions.js';
import { saveSettings, settingsPage } from './settings-page.js';
import { signIn, signInPage, signOut } from './sign-in.js';
import { dropStaged, releaseStaged, stagingPage } from './staging-page.js';
import { build, cancel, pause, removalPage, remove } from './target-actions.js';
import { targetPage } from './target-page.js';
import { targetsPage } from './targets-page.js';
import { ASSETS, sendAsset, view } from './templates.js';

const LARGEST_FORM_BYTES = 16 * 1024;
const ID = ':id(^\\d{1,15}$)';
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};
const TOO_LARGE = `The form is larger than ${formatSize(LARGEST_FORM_BYTES)}, so nothing was changed. Go back, and shorten it.`;
const CROSS_SITE =
  'This form did not come from these pages, or is from before your sign-in. Reload its page.';

/** All pages but the overview are under `/-/`, since no repo's name starts with a dash. */
export const isPageRoute = (url: string): boolean => url.startsWith('/-/');

const contextOf = (request: FastifyRequest): PageContext => request.getDecorator('page');

/** Pages send their own replies. Fastify learns that when the handler returns the reply. */
const serve =
  (page: (context: PageContext) => unknown): RouteHandlerMethod =>
  async (request, reply) => {
    await page(contextOf(request));
    return reply;
  };

export async function pageRoutes(app: FastifyInstance, services: Services): Promise<void> {
  const sessions = new Sessions(services);
  const limiter = new WrongKeyLimiter(services.clock);
  await app.register(fastifyCookie).register(fastifyFormbody, { bodyLimit: LARGEST_FORM_BYTES });
  app.decorateRequest('page');
  app.addHook('onRequest', async (request, reply) => {
    for (const [name, value] of Object.entries(HEADERS)) reply.raw.setHeader(name, value);
    request.setDecorator('page', new PageContext(reply, services, sessions));
  });
  app.addHook('preParsing', async ({ method, headers }, reply) => {
    // Browsers send this header only over HTTPS and to localhost. The form's token protects other cases.
    if (method === 'POST' && (headers['sec-fetch-site'] ?? 'same-origin') !== 'same-origin')
      throw new HttpError(403, CROSS_SITE);
    sendContinue(reply.raw);
  });
  app.setErrorHandler((error: FastifyError, request) => {
    // Fastify's own errors, such as for a form that is too large, have a `statusCode`.
    const status = error instanceof HttpError ? error.status : (error.statusCode ?? 500);
    if (status >= 500) throw error;
    const title = status === 404 ? 'Not found' : 'Refused';
    const message = status === 413 ? TOO_LARGE : error.message;
    contextOf(request).show(title, view('error', { title, message }), { status });
  });

  app.get('/', serve(overviewPage));
  for (const name of ASSETS) app.get(`/-/${name}`, (_request, reply) => sendAsset(reply.hijack().raw, name));
  app.get('/-/repos/:repo/:arch', serve(repoPage));
  app.get('/-/repos/:repo/:arch/:name', serve(packagePage));
  app.get('/-/sign-in', serve(signInPage));
  app.post('/-/sign-in', serve(signIn(limiter)));
  app.route({ method: ['GET', 'POST'], url: '/-/*', handler: noSuchPage });
  app.register(signedInRoutes);
}

async function signedInRoutes(app: FastifyInstance): Promise<void> {
  app.addHook('onRequest', async (request) => {
    const context = contextOf(request);
    const next = request.method === 'POST' ? '' : context.address;
    if (!context.session) return context.redirect('-/sign-in', { next });
    admit(request, context.session.caller, context.services);
  });
  app.addHook('preHandler', async (request) => {
    const { form, formToken } = contextOf(request);
    if (request.method === 'POST' && !isSameSecret(form.text('token'), formToken))
      throw new HttpError(403, CROSS_SITE);
  });

  app.get('/-/targets', serve(targetsPage));
  app.get(`/-/targets/${ID}`, serve(targetPage));
  app.get(`/-/targets/${ID}/live`, serve(livePage));
  app.get(`/-/targets/${ID}/events`, serve(liveEvents));
  app.get(`/-/logs/${ID}`, serve(logPage));
  app.post(`/-/targets/${ID}/build`, serve(build));
  app.post(`/-/targets/${ID}/cancel`, serve(cancel));
  app.get('/-/reviews', serve(reviewsPage));
  app.get(`/-/reviews/${ID}`, serve(reviewPage));
  app.post(`/-/reviews/${ID}/approve`, serve(approveReview));
  app.post(`/-/reviews/${ID}/reject`, serve(rejectReview));
  app.post(`/-/targets/${ID}/pause`, serve(pause(true)));
  app.post(`/-/targets/${ID}/resume`, serve(pause(false)));
  app.get(`/-/targets/${ID}/settings`, serve(settingsPage));
  app.post(`/-/targets/${ID}/settings`, serve(saveSettings));
  app.get(`/-/targets/${ID}/remove`, serve(removalPage));
  app.post(`/-/targets/${ID}/remove`, serve(remove));
  app.get('/-/add', serve(addPage));
  app.post('/-/add/git', serve(addGitTarget));
  app.get('/-/add/aur', serve(aurPreviewPage));
  app.post('/-/add/aur', serve(addFromAurPage));
  app.post('/-/repos/:repo/:arch/:name/rollback', serve(rollBack));
  app.get('/-/staging', serve(stagingPage));
  app.post(`/-/staging/${ID}/release`, serve(releaseStaged));
  app.post(`/-/staging/${ID}/drop`, serve(dropStaged));
  app.post('/-/sign-out', serve(signOut));
}

function noSuchPage(): never {
  throw new HttpError(404, 'There is no such page.');
}
