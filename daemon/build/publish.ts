import type { ApiClient } from '../../shared/api/client.js';
import { publishPackage, settleOutputs } from '../../shared/api/packages.js';
import { type Persistence, persist } from '../../shared/faults.js';
import type { Logger } from '../../shared/logging/logger.js';
import { sameUpstream } from '../../shared/pacman/release.js';
import { debugNames } from './collect.js';
import type { Compiled } from './compile.js';
import type { BuildJob } from './job.js';

export interface Delivery {
  client: ApiClient;
  log: Logger;
  persistence: Persistence;
  pathOf(file: string): string;
  beforePublish(): Promise<void>;
}

/** Uploads a build's packages, then removes those that the target no longer makes. Safe to repeat. */
export async function publish(
  job: BuildJob,
  { packages, result }: Compiled,
  delivery: Delivery,
): Promise<void> {
  const { client, log, persistence } = delivery;
  const { signal } = persistence;
  const { id, repo } = job.target;
  const change = <T>(request: () => Promise<T>): Promise<T> =>
    persist(() => delivery.beforePublish().then(request), persistence);
  for (const { name, version, file } of packages) {
    const query = { target: id, force: job.rebuild?.forced || undefined };
    const stored = await change(() =>
      publishPackage(client, repo, query, { file: delivery.pathOf(file), signal }),
    );
    if (!stored) log.info(`The server keeps the ${name} ${version} that it had already`);
  }

  const info = result.recipe?.info;
  if (!info || result.provenance?.packages.length === 0) return;
  // After a skip, which -debug packages belong to the version on the server is not known.
  const names =
    packages.length > 0
      ? packages.map(({ name }) => name)
      : [...info.packages.map(({ name }) => name), ...debugNames(info)];
  // What a rollback or a newer upload left in place is not this recipe's to trim.
  if (packages.length === 0 && !sameUpstream(result.version, info.version) && !info.dynamicVersion) return;
  const outputs = { target: id, names, before: job.previous.map(({ name }) => name) };
  const removed = await change(() => settleOutputs(client, { repo, arch: job.arch }, outputs, signal));
  if (removed.length > 0) log.info(`Removed ${removed.join(', ')}, which the recipe no longer makes`);
}
