import type { FastifyInstance } from 'fastify';
import type { Services } from '../services.js';
import type { Site } from './site.js';

/** The pages are at `/` and under `/-/`, since no repo's name starts with a dash. They load at the first visit. */
export function addPageRoutes(app: FastifyInstance, services: Services): void {
  let site: Promise<Site> | undefined;
  for (const [url, method] of [
    ['/', ['GET']],
    ['/-/*', ['GET', 'POST']],
  ] as const) {
    app.route({
      url,
      method: [...method],
      async handler(_request, reply) {
        site ??= import('./site.js').then(({ Site }) => new Site(services));
        await (await site).serve(reply.hijack().raw);
      },
    });
  }
}
