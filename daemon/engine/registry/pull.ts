import { addAbortSignal, type Readable } from 'node:stream';
import type Docker from 'dockerode';
import { messageOf, UserError } from '../../../shared/errors.js';
import { LACKS_PLATFORM } from '../platform.js';
import { followProgress } from '../streams.js';
import { findLogin, type RegistryLogin } from './logins.js';
import { DOCKER_HUB, locateImage, splitReference } from './reference.js';

/**
 * Engines report a registry's refusal under several status codes, so match the message. Leave out the similar
 * messages of the engine's proxy and file system, since a login would not fix those.
 */
const LOGIN_REFUSED =
  /unauthorized|access denied|(?<!permission )denied:|403 forbidden|(?<!proxy )authentication required|authorization failed|no basic auth|invalid username/i;

/** Pulls an image, with the user's login to its registry if there is one. */
export async function pull(
  docker: Docker,
  reference: string,
  abortSignal: AbortSignal,
  platform?: string,
): Promise<void> {
  let login: RegistryLogin | undefined;
  let loginProblem = '';
  try {
    login = await findLogin(reference, process.env, abortSignal);
  } catch (error) {
    abortSignal.throwIfAborted();
    // A public image needs no login, so this matters only if the registry refuses.
    loginProblem = messageOf(error);
  }
  try {
    const options = {
      ...splitReference(reference),
      ...(platform && { platform }),
      authconfig: login?.auth,
      abortSignal,
    };
    await followProgress(addAbortSignal(abortSignal, (await docker.createImage(options)) as Readable));
  } catch (error) {
    if (platform && LACKS_PLATFORM.test(messageOf(error))) return await pull(docker, reference, abortSignal);
    if (!LOGIN_REFUSED.test(messageOf(error))) throw error;
    const { registry } = locateImage(reference);
    const command = registry === DOCKER_HUB ? 'docker login' : `docker login ${registry}`;
    const refusal = login
      ? `${registry} refused the login from ${login.source}`
      : `${registry} wants a login, or has no such image`;
    throw new UserError(
      `${refusal} (${messageOf(error).trim()}). ${loginProblem && `${loginProblem} `}Run \`${command}\` as this user.`,
    );
  }
}
