import { z } from 'zod';
import {
  dockerConfigPath,
  type Environment,
  optionalText,
  parseClientJson,
  readClientFile,
} from '../client-files.js';
import type { Endpoint } from './endpoint.js';
import { endpointFromContext } from './from-context.js';
import { endpointFromEnvironment } from './from-environment.js';

/** The engine that the docker command would use in this environment. Throws a UsageError if it can't tell. */
export function findEndpoint(env: Environment): Endpoint {
  if (env.DOCKER_HOST) return endpointFromEnvironment(env);
  const path = dockerConfigPath(env);
  const [context, chosenBy] = env.DOCKER_CONTEXT
    ? [env.DOCKER_CONTEXT, 'DOCKER_CONTEXT']
    : [currentContext(path), `currentContext in ${path}`];
  return context && context !== 'default'
    ? endpointFromContext(context, chosenBy, env)
    : endpointFromEnvironment(env);
}

function currentContext(path: string): string | null | undefined {
  const config = z.object({ currentContext: optionalText });
  return parseClientJson(readClientFile(path) ?? '', path, config).currentContext;
}
