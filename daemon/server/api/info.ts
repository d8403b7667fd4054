import type { FastifyInstance } from 'fastify';
import { TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import type { ServerInfo } from '../../../shared/api/types.js';
import { buildDefaultKeys } from '../../../shared/config/keys/server.js';
import { projectVersion } from '../../../shared/util/project.js';
import { envelope } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import type { Services } from '../services.js';

/** The routes that need no API key, apart from downloads and pages. */
export function addPublicRoutes(app: FastifyInstance, { metrics, repository }: Services): void {
  app.get('/health', async () => envelope('', 'Healthy.'));

  app.get('/api/v1/metrics', async (_request, reply) => {
    if (!metrics) throw new HttpError(404, 'Metrics are off. Set collect_metrics on the server.');
    reply.type(metrics.contentType);
    return metrics.text();
  });

  app.get('/api/v1/signing-key', async (_request, reply) => {
    if (!repository.signatures)
      throw new HttpError(404, 'This server signs nothing, as it has no signing_key.');
    reply.type('application/pgp-keys');
    return repository.signatures.key.publicKey;
  });
}

export function addInfoRoute(app: FastifyInstance, { config }: Services): void {
  const defaults = buildDefaultKeys.parse(config);
  const info: ServerInfo = {
    implementation: 'vieter-ts',
    version: projectVersion(),
    features: ['staging'],
    target_fields: TARGET_FIELDS.map(({ name }) => name),
  };
  if (Object.keys(defaults).length > 0) info.defaults = defaults;
  app.get('/api/v1/info', async () => envelope(info));
}
