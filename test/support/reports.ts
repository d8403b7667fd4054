// What a daemon sends, for tests that feed a real server through its API.

export const doing = (target_id, phase, fields = {}) => ({
  ...{ target_id, arch: 'x86_64', phase, since: 0, worker: '', next_run: 0, last_success: 0 },
  ...fields,
});

export function beat(server, targets = [], { id = 'one', ...fields } = {}) {
  const capacity = {
    name: 'forge',
    role: 'cron',
    version: '1',
    archs: ['x86_64'],
    slots: 2,
    image_made_at: 0,
  };
  return server.api(
    'PUT',
    `/api/v1/daemons/${id}`,
    {},
    JSON.stringify({ ...capacity, stopped: false, targets, ...fields }),
  );
}

export const sendOutput = (server, build, offset, text, fields = {}) =>
  server.api('PUT', `/api/v1/live/${build}`, { target: 1, arch: 'x86_64', offset, ...fields }, text);

export const nowOn = (server) => Math.floor((server.clock?.now() ?? Date.now()) / 1000);

/** A log of a build that ended `ago` seconds ago, and took `took`. Resolves to its id. */
export function sendLog(server, outcome, { text = 'text\n', ago = 0, took = 10, ...fields } = {}) {
  const endTime = nowOn(server) - ago;
  const exitCode = ['published', 'skipped'].includes(outcome) ? 0 : 1;
  const query = {
    target: 1,
    arch: 'x86_64',
    startTime: endTime - took,
    endTime,
    exitCode,
    outcome,
    ...fields,
  };
  return server.api('POST', '/api/v1/logs', query, text);
}

export const submit = (server, path, form, headers = {}) =>
  server.call('POST', path, {
    body: `${new URLSearchParams(form)}`,
    headers: { 'x-api-key': undefined, 'content-type': 'application/x-www-form-urlencoded', ...headers },
  });

/** Resolves to the session's cookie. */
export async function signIn(server) {
  return (await submit(server, '/-/sign-in', { key: server.apiKey })).headers['set-cookie'].split(';')[0];
}
