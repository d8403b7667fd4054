import type Docker from 'dockerode';

/** A GET for which dockerode has no method, or none that sends a query or takes a signal. */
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
