import type { AurConfig } from '../config/keys/aur.js';
import { messageOf, UserError } from '../errors.js';
import { HttpClient } from '../http/client.js';
import { adviceFor } from '../http/request-error.js';
import { readDatabase } from '../pacman/database-reader.js';
import type { Provider } from '../pacman/dependency.js';
import { maskCredentials } from '../util/text.js';

const ARCH_LINUX_MIRROR = 'https://geo.mirror.pkgbuild.com/$repo/os/$arch';
const ARCH_LINUX_ARM_MIRROR = 'http://mirror.archlinuxarm.org/$arch/$repo';
/** A mirrorlist can have hundreds, and if the first few fail, the cause is probably local. */
const MOST_MIRRORS_TRIED = 5;
const SILENCE_MS = 30_000;

/** What a build can install from the distribution: `core`, `extra` and `extra_repositories`. */
export async function officialPackages(
  config: Pick<AurConfig, 'mirror_list' | 'extra_repositories'>,
  arch: string,
): Promise<Provider[]> {
  const listed = config.mirror_list.flatMap(
    (line) => /^(?:Server\s*=\s*)?(https?:\/\/\S+)$/.exec(line.trim())?.[1] ?? [],
  );
  const mirrors =
    listed.length > 0 ? listed : [/^(aarch64|arm)/.test(arch) ? ARCH_LINUX_ARM_MIRROR : ARCH_LINUX_MIRROR];
  const repositories = new Map([
    ['core', mirrors],
    ['extra', mirrors],
  ]);
  for (const line of config.extra_repositories) {
    const [name = '', server] = line.trim().split(/\s+/);
    repositories.set(name, server ? [server] : mirrors);
  }
  const lists = await Promise.all(
    [...repositories].map(([name, servers]) => readRepository(name, arch, servers)),
  );
  return lists.flat();
}

async function readRepository(repo: string, arch: string, servers: string[]): Promise<Provider[]> {
  const http = new HttpClient({ silence: SILENCE_MS });
  let problem = '';
  let advice = '';
  for (const server of servers.slice(0, MOST_MIRRORS_TRIED)) {
    const url = `${server.replaceAll('$repo', repo).replaceAll('$arch', arch).replace(/\/+$/, '')}/${repo}.db`;
    try {
      const { statusCode, body } = await http.get(url);
      if (statusCode !== 200) {
        await body.dump();
        throw new Error(`status ${statusCode}`);
      }
      const packages: Provider[] = [];
      for await (const { name, version, provides } of readDatabase(body))
        packages.push({ name, version, provides });
      return packages;
    } catch (error) {
      problem = `${maskCredentials(url)}: ${messageOf(error)}`;
      advice = adviceFor(error, 'Check mirror_list, or add --no-deps.');
    }
  }
  throw new UserError(`Cannot tell what [${repo}] provides (${problem}). ${advice}`);
}
