import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { UsageError } from '../../../shared/errors.js';
import { quote } from '../../../shared/util/text.js';
import {
  dockerFolder,
  type Environment,
  optionalText,
  parseClientJson,
  readClientFile,
} from '../client-files.js';
import { DEFAULT_SOCKET, type Endpoint, isHttps, parseAddress } from './endpoint.js';
import { readTlsFiles } from './tls-files.js';

const metadata = z.object({
  Endpoints: z.object({ docker: z.object({ Host: optionalText, SkipTLSVerify: z.boolean().nullish() }) }),
});

/** Reads what `docker context create` stored. `chosenBy` names what selected the context, for an error. */
export function endpointFromContext(context: string, chosenBy: string, env: Environment): Endpoint {
  const store = join(dockerFolder(env), 'contexts');
  const id = createHash('sha256').update(context).digest('hex');
  const path = join(store, 'meta', id, 'meta.json');
  const text = readClientFile(path);
  if (text === undefined) {
    throw new UsageError(
      `${chosenBy} names the Docker context ${quote(context)}, which is not in ${store}. ` +
        'Choose one that `docker context ls` shows, or set DOCKER_HOST.',
    );
  }
  const source = `the Docker context ${quote(context)}`;
  const { Host, SkipTLSVerify } = parseClientJson(text, `${source} in ${path}`, metadata).Endpoints.docker;
  const url = Host || `unix://${DEFAULT_SOCKET}`;
  const address = parseAddress(url, source);
  if (address.kind !== 'tcp') return { address, url, context };

  const files = readTlsFiles(join(store, 'tls', id, 'docker'));
  const usesTls = SkipTLSVerify || files.ca || files.cert || isHttps(url);
  return { address, url, context, tls: usesTls ? { verify: !SkipTLSVerify, ...files } : undefined };
}
