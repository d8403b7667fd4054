import type { FastifyInstance } from 'fastify';
import type { Services } from '../services.js';
import type { PageRouter } from './router.js';

/** The pages are at `/` and under `/-/`, since no repo's name starts with a dash. They load at the first visit. */
export function addPageRoutes(app: FastifyInstance, services: Services): void {
  let router: Promise<PageRouter> | undefined;
  for (const [url, method] of [
    ['/', ['GET']],
    ['/-/*', ['GET', 'POST']],
  ] as const) {
    app.route({
      url,
      method: [...method],
      async handler(_request, reply) {
        router ??= import('./router.js').then(({ PageRouter }) => new PageRouter(services));
        await (await router).serve(reply.hijack().raw);
      },
    });
  }
}
