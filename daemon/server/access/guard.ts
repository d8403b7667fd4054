import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Envelope } from '../../../shared/api/types.js';
import { sleep } from '../../../shared/util/clock.js';
import { whenGone } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import type { Services } from '../services.js';
import { type Caller, callerWithKey } from './caller.js';
import { type Rule, ruleFor } from './rules.js';
import { WrongKeyLimiter } from './wrong-key-limiter.js';

/** How long the answer to a wrong key is held back, once its address is over the limit. */
const WRONG_KEY_DELAY_MS = 1000;

const ruleOf = ({ method, routeOptions }: FastifyRequest): Rule => ruleFor(method, routeOptions.url ?? '');

/** Throws unless the route's rule admits `caller`, who is then the request's. */
export function admit(request: FastifyRequest, caller: Caller, services: Services): void {
  request.caller = caller;
  const [right, ...limits] = ruleOf(request);
  caller.demand(typeof right === 'function' ? right(request.parameters) : right);
  if (caller.repo) for (const limit of limits) limit.check?.(request, services);
}

/** Makes every route of `app` ask for a key, and follow its rule. Both happen before the body is read. */
export function guardApi(app: FastifyInstance, services: Services): void {
  // The sign-in has a limiter of its own, or a daemon with a revoked token would keep people from signing in.
  const limiter = new WrongKeyLimiter(services.clock);
  app.addHook('onRequest', async (request, reply) => {
    const key = request.headers['x-api-key'];
    if (!key) throw refusal('missing');
    const caller = callerWithKey(String(key), services);
    // A right key never waits, since behind a proxy the daemons share their address with whoever guesses.
    if (caller) return admit(request, caller, services);
    await slowDown(reply, limiter, services);
    throw refusal('wrong, or was revoked');
  });

  app.addHook<Envelope<unknown>>('preSerialization', async (request, _reply, answer) => {
    const { caller } = request;
    const [, ...limits] = ruleOf(request);
    for (const { filter } of limits)
      if (filter && caller.repo) answer.data = filter(answer.data, caller, services);
    return answer;
  });
}

const refusal = (problem: string): HttpError =>
  new HttpError(401, `The API key is ${problem}. Send the server's api_key, or a token, as X-Api-Key.`);

async function slowDown(
  reply: FastifyReply,
  limiter: WrongKeyLimiter,
  { clock, log }: Services,
): Promise<void> {
  const address = reply.request.socket.remoteAddress ?? '';
  if (limiter.waitFor(address) > 0) {
    // The sleep only fails when the client has left.
    await sleep(clock, WRONG_KEY_DELAY_MS, whenGone(reply.raw)).catch(() => {});
  } else {
    limiter.noteWrong(address);
    log.warn(`A request from ${address} had a wrong key`);
  }
}
