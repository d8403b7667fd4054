import { refusesIssuer } from '../../../shared/http/certificates.js';
import { namesOffered } from '../../../shared/pacman/dependency.js';
import { releaseOf } from '../../../shared/pacman/release.js';
import { parseSource } from '../../../shared/pacman/source.js';
import { TransientError } from '../../../shared/retry.js';
import { hashOf } from '../../../shared/util/hash.js';
import { truncate } from '../../../shared/util/text.js';
import { isNetworkFailure } from '../../git/network-failure.js';
import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure, fullDiskIn } from '../failure.js';
import type { RecipeInfo } from '../job.js';
import { describeRecipe } from './describe-recipe.js';
import { untilPaused } from './pause.js';

/** makepkg's exit code for a failure in prepare(), build(), check() or package(). */
const EXIT_FUNCTION_FAILED = 4;
/** The part of target_cache_size that one target's ccache may use. */
const CCACHE_SHARE = 1 / 4;
/** A source's host may be silent for this many times remote_timeout, since a large history is slow to pack. */
const SOURCE_TIMEOUTS = 5;

/** A makepkg whose version is known, and that has compiled nothing yet. Call one of its two methods. */
interface Makepkg {
  /** The recipe's version, after any pkgver(). */
  version: string;
  /** Makes the packages as `version`, whose release may be above the recipe's. */
  build(version: string): Promise<void>;
  stop(): Promise<void>;
}

/** If the recipe has a pkgver(), runs makepkg up to there, where `hooks.sh` pauses it. */
export async function startMakepkg(
  container: BuildContainer,
  build: BuildContext,
  info: RecipeInfo,
): Promise<Makepkg> {
  /** Empty if the release stays the recipe's own. */
  const raisedRelease = (own: string, version: string): string => {
    if (version === own) return '';
    build.log.note(`Raising the release: ${own} becomes ${version}`);
    return releaseOf(version);
  };
  if (!info.dynamicVersion) {
    return {
      version: info.version,
      build: (version) => runMakepkg(container, build, info, raisedRelease(info.version, version)),
      stop: async () => {},
    };
  }

  const resume = await untilPaused(container, 'pkgver', runMakepkg(container, build, info, ''));
  // makepkg has now written the result of pkgver() into the PKGBUILD.
  const own = (await describeRecipe(container, build.job, build.host.clock)).version;
  return {
    version: own,
    build: (version) => resume('build', raisedRelease(own, version)),
    stop: () => resume('stop'),
  };
}

async function runMakepkg(
  container: BuildContainer,
  { host: { config }, log, job }: BuildContext,
  info: RecipeInfo,
  release: string,
): Promise<void> {
  const jobs = config.make_jobs || Math.ceil(job.limits.cpus);
  const offline = Boolean(job.target.offline_build);
  let isOffline = false;
  const running = container.run({
    name: 'make',
    args: sourceKeys(info),
    env: {
      RELEASE: release,
      OFFLINE_BUILD: offline ? '1' : '',
      PACKAGE_NAMES: info.packages.flatMap(namesOffered).join(' '),
      PGP_KEYS: info.pgpKeys.join(' '),
      KEY_LOOKUP: keyLookupUrl(config.key_server),
      GIT_HTTP_LOW_SPEED_LIMIT: '1',
      GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil(config.remote_timeout * SOURCE_TIMEOUTS)),
      MAKE_JOBS: jobs ? String(jobs) : '',
      USE_CCACHE: config.ccache ? '1' : '',
      CCACHE_MAXSIZE: `${Math.max(1, Math.floor((config.target_cache_size * CCACHE_SHARE) / 1024))}Ki`,
      ...(config.packager && { PACKAGER: config.packager }),
    },
    failure: (code) => makepkgFailure(code, log.recent(), isOffline),
  });
  if (!offline) return void (await running);

  const resume = await untilPaused(container, 'prepare', running);
  await container.disconnect();
  isOffline = true;
  log.note('The target has --offline-build, so the network ends here');
  await resume('build', release);
}

/** The error for a makepkg that exited with `code`, given the end of its output. */
export function makepkgFailure(code: number, output: string, isOffline = false): Error {
  const said = truncate([...output.matchAll(/^==> ERROR: (.*)$/gm)].at(-1)?.[1] ?? '', 300);
  const fetches = code === EXIT_FUNCTION_FAILED ? [] : failedFetches(said, output);
  if (fetches.some(isNetworkFailure))
    return new TransientError(`A host can't be reached. makepkg said: ${said}`);
  const fullDisk = fullDiskIn(output);
  if (fullDisk && code !== EXIT_FUNCTION_FAILED) return fullDisk;
  // A recipe's tests may print the same words, so this is a hint and no reason for a retry.
  let hint = fullDisk ? " Its last lines mention a full disk: check Docker's free space." : '';
  if (isOffline && code === EXIT_FUNCTION_FAILED)
    hint += ' It had no network, because of --offline-build. A recipe must then download in prepare().';
  if (fetches.some(refusesIssuer))
    hint =
      " The host's certificate is not trusted. For a private CA, trust it on this machine and set share_proxy_and_ca.";
  return new BuildFailure('failed', `makepkg exited with ${code}${said ? `: ${said}` : '.'}${hint}`, code);
}

/** The output of each fetch that may have caused makepkg's error `said`. */
function failedFetches(said: string, output: string): string[] {
  // Only the last source counts, since earlier ones may have printed errors and then succeeded.
  if (said.startsWith('Failure while downloading')) return output.split(/^ {2}-> /m).slice(-1);
  // make.sh ends the output of each key that it could not get with a warning.
  if (said.includes('PGP signatures')) return output.split(/^==> WARNING: Cannot get the key /m).slice(0, -1);
  return [];
}

/**
 * The file name of each source that makepkg fetches, and its cache key, which is empty if it must be fetched anew.
 * A download with no checksum is never cached, since nothing would show that it had changed upstream.
 */
function sourceKeys({ sources }: RecipeInfo): string[] {
  return sources.flatMap(({ entry, checksums }) => {
    const { fileName, protocol, url } = parseSource(entry);
    const keep = protocol === 'git' || (protocol === 'download' && checksums.length > 0);
    if (protocol === 'local' || !/^[^/\0]{1,255}$/.test(fileName)) return [];
    return [fileName, keep ? hashOf(protocol === 'git' ? url : [url, checksums]) : ''];
  });
}

function keyLookupUrl(server: string): string {
  const base = server
    .replace(/\/+$/, '')
    .replace(/^hkp:\/\/([^:/]+)$/, 'hkp://$1:11371')
    .replace(/^hkp/, 'http');
  return `${base}/pks/lookup?op=get&options=mr&search=0x`;
}
