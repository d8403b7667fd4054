import type { ServerResponse } from 'node:http';
import { type FastifyInstance, type FastifyReply, fastify } from 'fastify';
import { quote } from '../../shared/util/text.js';
import { addActivityRoutes } from './api/activity.js';
import { serveDownload } from './api/downloads.js';
import { addInfoRoute, addPublicRoutes } from './api/info.js';
import { addJobRoutes } from './api/jobs.js';
import { addLogRoutes } from './api/logs.js';
import { addChangeRoutes, addListingRoutes } from './api/repos.js';
import { addTargetRoutes } from './api/targets.js';
import { CURRENT, VERSION_0_3 } from './api/versions.js';
import { describeRequest, sendFailure } from './http/answers.js';
import { HttpError } from './http/http-error.js';
import { isSameSecret } from './http/key.js';
import { createListener, refuseMalformed } from './http/listener.js';
import { addPageRoutes } from './pages/routes.js';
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
  // Parameters travel in the query, and a route that takes a body streams it, whatever its type.
  for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
    app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  }
  app.setErrorHandler((error, _request, reply) => fail(reply, error));
  app.setNotFoundHandler((request, reply) => {
    const hint = /\/publish\b/.test(request.url)
      ? ' Publish with curl -XPOST -T FILE ADDRESS/REPO/publish.'
      : '';
    fail(reply, new HttpError(404, `There is no route ${quote(describeRequest(request.raw))}.${hint}`));
  });
  if (metrics) {
    app.addHook('onRequest', async (request, reply) =>
      metrics.observe(reply.raw, request.routeOptions.url ?? 'none'),
    );
  }

  addPublicRoutes(app, services);
  addPageRoutes(app, services);
  app.register(async (keyed) => {
    keyed.addHook('onRequest', async (request) => checkKey(request.headers['x-api-key'], config.api_key));
    for (const api of [CURRENT, VERSION_0_3]) {
      addTargetRoutes(keyed, services, api);
      addLogRoutes(keyed, services, api);
    }
    addJobRoutes(keyed, services);
    addActivityRoutes(keyed, services);
    addListingRoutes(keyed, services);
    addChangeRoutes(keyed, services);
    addInfoRoute(keyed);
  });
  await app.ready();
  return app;
}

function checkKey(given: string | string[] | undefined, key: string): void {
  if (typeof given === 'string' && isSameSecret(given, key)) return;
  throw new HttpError(
    401,
    `The API key is ${given ? 'wrong' : 'missing'}. Send the server's api_key as X-Api-Key.`,
  );
}
