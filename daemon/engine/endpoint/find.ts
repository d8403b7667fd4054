import { z } from 'zod';
import { messageOf } from '../../../shared/errors.js';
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

type Warn = (message: string) => void;

/**
 * The engine that the docker command would use in this environment. Like docker, it only warns of a config.json
 * that it can't read. It throws a UsageError if the chosen address or context is unusable.
 */
export function findEndpoint(env: Environment, warn: Warn = () => {}): Endpoint {
  if (env.DOCKER_HOST) return endpointFromEnvironment(env);
  const path = dockerConfigPath(env);
  const [context, chosenBy] = env.DOCKER_CONTEXT
    ? [env.DOCKER_CONTEXT, 'DOCKER_CONTEXT']
    : [currentContext(path, warn), `currentContext in ${path}`];
  return context && context !== 'default'
    ? endpointFromContext(context, chosenBy, env)
    : endpointFromEnvironment(env);
}

function currentContext(path: string, warn: Warn): string | null | undefined {
  const config = z.object({ currentContext: optionalText });
  try {
    return parseClientJson(readClientFile(path) ?? '', path, config).currentContext;
  } catch (error) {
    warn(`${messageOf(error)} Until then, the default engine is used.`);
    return undefined;
  }
}
