import type { FastifyInstance } from 'fastify';
import { repositoryKey } from '../../../shared/util/repository-key.js';
import { plural } from '../../../shared/util/text.js';
import { authenticatedPayload, readPush } from '../hooks/push-event.js';
import { pushedTargets } from '../hooks/pushed-targets.js';
import { envelope } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { readSmallBody } from '../http/request-body.js';
import type { Services } from '../services.js';

/** Enough for thousands of commits. Anyone can make the server hold this much, before the signature is known. */
const LARGEST_BODY_BYTES = 5 * 1024 ** 2;

/** A forge can't send an API key, so this route has a secret of its own. */
export function addPushRoute(app: FastifyInstance, services: Services): void {
  const { config, pushes } = services;
  app.post('/api/v1/hooks/push', async ({ headers }, reply) => {
    if (!config.webhook_secret)
      throw new HttpError(404, 'Webhooks are off. Set webhook_secret on the server.');
    const readBody = (): Promise<Buffer> => readSmallBody(reply.raw, LARGEST_BODY_BYTES);
    const push = readPush(headers, await authenticatedPayload(headers, config.webhook_secret, readBody));
    if (!push) return envelope({ targets: [] }, 'The secret is right. This event gives nothing to build.');
    const targets = pushedTargets(push, services).map(({ id }) => id);
    if (targets.length === 0) return envelope({ targets }, 'No target follows this repository and branch.');
    pushes.add(repositoryKey(push.urls[0] as string), targets);
    return envelope({ targets }, `Checking ${plural(targets.length, 'target')}.`);
  });
}
