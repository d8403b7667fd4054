import type { FastifyInstance } from 'fastify';
import { namesOf } from '../../../shared/api/resolve-target.js';
import { targetsFor } from '../access/views.js';
import { envelope } from '../http/answers.js';
import type { Services } from '../services.js';
import { EVERY_ROW } from '../store/state.js';

export function addTargetNamesRoute(app: FastifyInstance, services: Services): void {
  app.get('/api/v1/target-names', async ({ caller }) => {
    const { queries } = services.repository;
    const all = targetsFor(caller, services, {}, EVERY_ROW);
    return envelope(all.map((target) => namesOf(target, queries.namesOwnedBy(target))));
  });
}
