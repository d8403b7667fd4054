export const DOCKER_HUB = 'docker.io';

/** Splits an image reference for the pull API, which fetches every tag if it is given none. */
export function splitReference(reference: string): { fromImage: string; tag: string } {
  const [named = '', digest] = reference.split('@');
  // A colon before the last slash is a registry's port.
  const [, name = named, tag] = /^(.*):([^:/]+)$/.exec(named) ?? [];
  return { fromImage: name, tag: digest ?? tag ?? 'latest' };
}

export const canonicalRegistry = (host: string): string => (host === 'index.docker.io' ? DOCKER_HUB : host);

/** The registry that serves an image, and the image's path there. */
export function locateImage(reference: string): { registry: string; path: string[] } {
  const parts = splitReference(reference).fromImage.split('/');
  const [first = '', ...rest] = parts;
  // Otherwise the first part is a user of Docker Hub, whose name can have none of these.
  const isHost = rest.length > 0 && (/[.:A-Z]/.test(first) || first === 'localhost');
  const registry = isHost ? canonicalRegistry(first) : DOCKER_HUB;
  const path = isHost ? rest : parts;
  return { registry, path: registry === DOCKER_HUB && path.length === 1 ? ['library', ...path] : path };
}
