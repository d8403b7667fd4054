import type { FastifyInstance } from 'fastify';
import { newTokenProblem, SCOPES, type Scope } from '../../../shared/api/tokens.js';
import { envelope } from '../http/answers.js';
import { rejectIfProblem } from '../http/http-error.js';
import type { Services } from '../services.js';

const PATH = '/api/v1/tokens';

export function addTokenRoutes(app: FastifyInstance, { tokens, clock, log }: Services): void {
  app.get(PATH, async () => envelope(tokens.list()));

  app.post(PATH, async ({ parameters, caller }, reply) => {
    const [name, repo] = [parameters.required('name'), parameters.given('repo')];
    parameters.required('scope');
    const scope = parameters.choice('scope', SCOPES) as Scope;
    rejectIfProblem(newTokenProblem(name, repo));
    const token = tokens.create({
      name,
      scope,
      repo: repo ?? '',
      created_at: Math.floor(clock.now() / 1000),
    });
    log.info(`${caller.name} made the ${scope} token ${name} for ${repo ?? 'all repos'}`);
    reply.header('cache-control', 'no-store');
    return envelope(token);
  });

  app.delete(`${PATH}/:name`, async ({ parameters, caller }) => {
    const token = tokens.revoke(parameters.text('name'));
    log.info(`${caller.name} revoked the token ${token.name}`);
    return envelope(token);
  });
}
