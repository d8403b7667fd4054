import type Docker from 'dockerode';

/** Sends a GET directly, for when dockerode has no method for it, or none that takes a query or a signal. */
export function getJson<T>(docker: Docker, path: string, query = {}, abortSignal?: AbortSignal): Promise<T> {
  const request = {
    path: `${path}?`,
    method: 'GET',
    options: query,
    abortSignal,
    statusCodes: { 200: true, 500: 'server error' },
  };
  return new Promise((resolve, reject) =>
    docker.modem.dial(request, (error, answer) => (error ? reject(error) : resolve(answer as T))),
  );
}
