import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

// What the farm of real processes and the farm in this process have in common.

/** A schedule that does not come up during a test. */
export const NEVER = '0 0 29 2';

/** An `aur_url` that answers 404. A daemon asks the AUR for a missing dependency, and must not ask the real one. */
export const noAur = (server) => `${server.address}/-/no/aur`;

/** The methods that need only the farm's `server` and `git`. `getFarm` gives the farm, once it exists. */
export function farmApi(getFarm, until) {
  const api = (...request) => getFarm().server.api(...request);

  /** A target's logs on the server, oldest first, each with its `text`. */
  async function logs(target) {
    const all = await api('GET', '/api/v1/logs', { target, limit: 1000 });
    const read = async (log) => ({
      ...log,
      text: `${(await getFarm().server.call('GET', `/api/v1/logs/${log.id}/content`)).bytes}`,
    });
    return await Promise.all(all.sort((a, b) => a.id - b.id).map(read));
  }

  return {
    /** Commits `files` to a new repository, if given, and adds it as a target. Resolves to the id. */
    add(name, files = undefined, fields = {}) {
      const { git } = getFarm();
      if (files) git.commit(name, files);
      return api('POST', '/api/v1/targets', { url: git.url(name), repo: 'farm', ...fields });
    },
    queue: (target, force = false) => api('POST', '/api/v1/jobs/queue', { target, arch: 'x86_64', force }),
    logs,
    /** Waits until a target has `count` logs. */
    untilLogs: (target, count = 1) =>
      until(
        async () => {
          const found = await logs(target);
          return found.length >= count && found;
        },
        () => `log ${count} of target ${target}`,
      ),
    listing: (repo = 'farm') => getFarm().server.listing(repo),
  };
}

/** From the summary of `cron --once`: `outcome version`, and the message, for each target's name. */
export function resultsByName(targets) {
  const byName = (pick) => Object.fromEntries(targets.map((target) => [target.target, pick(target)]));
  return {
    outcomes: byName(({ outcome, version }) => `${outcome} ${version}`.trim()),
    messages: byName(({ message }) => message),
  };
}

/** Files that the service with this folder has in scratch space or waiting for the server. */
export const leftoversIn = (serviceFolder) =>
  ['scratch', 'outbox/logs', 'outbox/packages']
    .map((folder) => join(serviceFolder, folder))
    .flatMap((folder) => (existsSync(folder) ? readdirSync(folder) : []))
    // Where this machine has a private CA, git's copy of it stays for as long as the service runs.
    .filter((name) => name !== 'ca-bundle.crt');
