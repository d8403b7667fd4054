import type { ServerResponse } from 'node:http';
import { type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import { quote } from '../../shared/util/text.js';
import { guardApi } from './access/guard.js';
import { addActivityRoutes } from './api/activity.js';
import { addApplyRoute } from './api/apply.js';
import { addBackupRoute } from './api/backup.js';
import { addDependencyRoute } from './api/dependencies.js';
import { serveDownload } from './api/downloads.js';
import { addPushRoute } from './api/hooks.js';
import { addInfoRoute, addPublicRoutes } from './api/info.js';
import { addJobRoutes } from './api/jobs.js';
import { addLogRoutes } from './api/logs.js';
import { addProvenanceRoutes } from './api/provenance.js';
import { addRecipeSummaryRoute } from './api/recipe-summaries.js';
import { addChangeRoutes } from './api/repo-changes.js';
import { addListingRoutes } from './api/repos.js';
import { addReviewRoutes } from './api/reviews.js';
import { addStagingRoutes } from './api/staging.js';
import { addTargetFileRoutes } from './api/target-files.js';
import { addTargetNamesRoute } from './api/target-names.js';
import { addTargetRemovalRoutes } from './api/target-removal.js';
import { addTargetRoutes } from './api/targets.js';
import { addTokenRoutes } from './api/tokens.js';
import { CURRENT, VERSION_0_3 } from './api/versions.js';
import { describeRequest, sendFailure } from './http/answers.js';
import { HttpError } from './http/http-error.js';
import { createListener, refuseMalformed } from './http/listener.js';
import { Params } from './http/parameters.js';
import { isPageRoute, pageRoutes } from './pages/routes.js';
import type { Services } from './services.js';

/** Every route, on a server that is not yet listening. */
export async function createApp(services: Services): Promise<FastifyInstance> {
  const { config, log, metrics } = services;
  const fail = (reply: FastifyReply, error: unknown): void => sendFailure(reply.hijack().raw, error, log);
  const logsRequests = log.isLevelEnabled('debug');
  function logRequest(this: ServerResponse): void {
    log.debug(`${describeRequest(this.req)} ${this.statusCode}`);
  }

  const app = fastify({
    serverFactory: (route) =>
      createListener((request, response) => {
        if (logsRequests) response.once('finish', logRequest);
        if (!serveDownload(response, services)) route(request, response);
      }, config.client_timeout * 1000),
    clientErrorHandler: refuseMalformed,
    frameworkErrors: (_error, _request, reply) =>
      fail(reply, new HttpError(400, 'The URL is malformed. Write a % in it as %25.')),
    routerOptions: { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true, maxParamLength: 16 * 1024 },
  });
  app.decorateRequest('parameters', {
    getter(this: FastifyRequest) {
      return new Params(this.query, this.params);
    },
  });
  app.decorateRequest('caller');
  // Only the pages' forms are parsed. An API route streams its body, whose type may be anything, even
  // malformed, so Fastify must not see that type.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  app.addHook('onRequest', async ({ raw, routeOptions: { url = 'none' } }, reply) => {
    if (!isPageRoute(url)) delete raw.headers['content-type'];
    metrics?.observe(reply.raw, isPageRoute(url) ? '/-/*' : url);
  });
  app.setErrorHandler((error, _request, reply) => fail(reply, error));
  app.setNotFoundHandler((request, reply) => {
    const hint = /\/publish\b/.test(request.url)
      ? ' Publish with curl -XPOST -T FILE ADDRESS/REPO/publish.'
      : '';
    fail(reply, new HttpError(404, `There is no route ${quote(describeRequest(request.raw))}.${hint}`));
  });

  addPublicRoutes(app, services);
  addPushRoute(app, services);
  app.register((pages) => pageRoutes(pages, services));
  app.register(async (keyed) => {
    guardApi(keyed, services);
    for (const api of [CURRENT, VERSION_0_3]) {
      addTargetRoutes(keyed, services, api);
      addLogRoutes(keyed, services, api);
    }
    addTargetNamesRoute(keyed, services);
    addRecipeSummaryRoute(keyed, services);
    addTargetFileRoutes(keyed, services);
    addApplyRoute(keyed, services);
    addTargetRemovalRoutes(keyed, services);
    addDependencyRoute(keyed, services);
    addJobRoutes(keyed, services);
    addActivityRoutes(keyed, services);
    addListingRoutes(keyed, services);
    addChangeRoutes(keyed, services);
    addStagingRoutes(keyed, services);
    addReviewRoutes(keyed, services);
    addProvenanceRoutes(keyed, services);
    addTokenRoutes(keyed, services);
    addBackupRoute(keyed, services);
    addInfoRoute(keyed, services);
  });
  await app.ready();
  return app;
}
