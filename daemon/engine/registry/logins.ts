import { join } from 'node:path';
import { z } from 'zod';
import { UserError } from '../../../shared/errors.js';
import {
  dockerConfigPath,
  type Environment,
  homeFolder,
  optionalText,
  parseClientJson,
  readClientFile,
} from '../client-files.js';
import { askHelper, type Credentials } from './credential-helper.js';
import { canonicalRegistry, DOCKER_HUB, locateImage } from './reference.js';

/** The name under which `docker login` stores a login to Docker Hub. */
const DOCKER_HUB_KEY = 'https://index.docker.io/v1/';

const entry = z.object({
  auth: optionalText,
  username: optionalText,
  password: optionalText,
  identitytoken: optionalText,
});
const authFile = z.object({
  auths: z.record(z.string(), entry).nullish(),
  credsStore: optionalText,
  credHelpers: z.record(z.string(), z.string()).nullish(),
});

export interface RegistryLogin {
  /** For the engine's X-Registry-Auth header, and for nothing else. */
  auth: Credentials & { serveraddress: string };
  /** The file, variable or helper that it came from. */
  source: string;
}

/** Finds the login for an image. All is read anew each time, so a new login needs no restart. */
export async function findLogin(
  reference: string,
  env: Environment,
  signal: AbortSignal,
): Promise<RegistryLogin | undefined> {
  const { registry, path } = locateImage(reference);
  const serveraddress = registry === DOCKER_HUB ? DOCKER_HUB_KEY : registry;
  // Podman can keep a login for a part of a registry. The longest match wins.
  const scopes = path.map((_, index) => [registry, ...path.slice(0, path.length - index)].join('/'));

  for (const [source, text] of authFiles(env)) {
    const { auths, credsStore, credHelpers } = parseClientJson(text ?? '', source, authFile);
    const helper = new Map(Object.entries(credHelpers ?? {})).get(serveraddress) ?? credsStore;
    const stored = new Map(Object.entries(auths ?? {}));
    const key =
      [...scopes, serveraddress].find((name) => stored.has(name)) ??
      [...stored.keys()].find((name) => registryOfKey(name) === registry);
    const found = helper
      ? await askHelper(helper, serveraddress, env, signal)
      : decode(stored.get(key ?? serveraddress) ?? {}, source);
    if (found)
      return { auth: { ...found, serveraddress }, source: helper ? `docker-credential-${helper}` : source };
  }
  return undefined;
}

/** Each place that may hold logins, with its text, in the order of the search: Docker's, then Podman's. */
function* authFiles(env: Environment): Generator<[string, string | undefined]> {
  yield ['DOCKER_AUTH_CONFIG', env.DOCKER_AUTH_CONFIG];
  const podmanFolders = [env.XDG_RUNTIME_DIR, env.XDG_CONFIG_HOME || join(homeFolder(env), '.config')];
  const podmanFiles = env.REGISTRY_AUTH_FILE
    ? [env.REGISTRY_AUTH_FILE]
    : podmanFolders.flatMap((folder) => (folder ? join(folder, 'containers', 'auth.json') : []));
  for (const path of [dockerConfigPath(env), ...podmanFiles]) yield [path, readClientFile(path)];
}

/** Older clients stored a whole URL. A path with no scheme is Podman's, and covers only that path. */
function registryOfKey(key: string): string {
  return canonicalRegistry(/^https?:\/\/([^/]*)/.exec(key)?.[1] ?? key);
}

function decode(stored: z.infer<typeof entry>, source: string): Credentials | undefined {
  const { auth, username, password, identitytoken } = stored;
  if (identitytoken) return { identitytoken };
  if (!auth) return username && password ? { username, password } : undefined;
  const [, name, secret = ''] = /^([^:]+):(.*)$/s.exec(Buffer.from(auth, 'base64').toString()) ?? [];
  if (!name) throw new UserError(`The login in ${source} is not user:password in Base64.`);
  return { username: name, password: secret };
}
