import { access, constants, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { simpleGit } from 'simple-git';
import { ApiClient } from '../../shared/api/client.js';
import { serverHasReview } from '../../shared/api/reviews.js';
import { targetName } from '../../shared/api/target-name.js';
import { unreviewedAurTargets } from '../../shared/aur/review.js';
import { baseImageFor, baseImageKey } from '../../shared/config/arch-keys.js';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import { findConnection } from '../../shared/config/local-farm.js';
import { codeOf, messageOf, UserError } from '../../shared/errors.js';
import { formatSize, plural, truncate } from '../../shared/util/text.js';
import { probeEmulator } from '../builder/container/emulation.js';
import { warningAboutLimits } from '../builder/container/ignored-limits.js';
import { limitsFrom } from '../builder/job.js';
import { DockerEngine } from '../engine/docker.js';
import { findEndpoint } from '../engine/endpoint/find.js';
import type { Engine } from '../engine/engine.js';
import { foreignPlatform } from '../engine/platform.js';

const LEAST_FREE_BYTES = 1024 ** 3;
const SERVER_DEADLINE_MS = 10_000;
const PULL_DEADLINE_MS = 15 * 60_000;
/** Older versions lack GIT_CONFIG_COUNT or GIT_CONFIG_GLOBAL, through which git is configured. */
const OLDEST_GIT = { major: 2, minor: 32 };

export interface DoctorCheck {
  name: string;
  /** A warning does not stop builds. */
  status: 'ok' | 'warning' | 'fault' | 'skipped';
  /** What was found and, for a fault, the fix. */
  detail: string;
}

type Finding = string | { warning: string };

/**
 * Checks all that a daemon or a worker with this config needs, and yields each result when it is known. `builds`
 * says whether builds run on this machine, which the config does not show.
 */
export async function* runDoctor(config: DaemonConfig, builds: boolean): AsyncGenerator<DoctorCheck> {
  const reach = async (): Promise<ApiClient> => new ApiClient(await findConnection(config));
  const server = await check('server', async () => {
    // The key has a check of its own.
    const client = await reach().catch(
      async () => new ApiClient(await findConnection({ ...config, api_key: 'none' })),
    );
    await client.call(
      'GET',
      '/health',
      {},
      { signal: deadline(`${client.address} gave no answer. Check address.`, SERVER_DEADLINE_MS) },
    );
    return `${client.address} is healthy`;
  });
  yield server;
  const key = await check(
    'key',
    async () => {
      const dialect = await (await reach()).detectDialect(
        deadline('The API gave no answer. Check the server.', SERVER_DEADLINE_MS),
      );
      return `accepted by the ${dialect} API`;
    },
    server,
  );
  yield key;
  yield await check('review', async () => await checkReview(await reach(), config.aur_url), key);

  const { queue_url } = config;
  if (queue_url) {
    const { describeRedis } = await import('../queue/describe-redis.js');
    yield await check('queue', () => describeRedis(queue_url, config.arch, SERVER_DEADLINE_MS));
  }
  if (builds) {
    let opened: Engine | undefined;
    const warnings: string[] = [];
    const open = (): Engine =>
      (opened ??= new DockerEngine(findEndpoint(process.env, (warning) => warnings.push(warning))));
    const engine = await check('engine', () => open().describe());
    if (warnings.length > 0 && engine.status === 'ok') engine.status = 'warning';
    engine.detail = [engine.detail, ...warnings].join('\n');
    if (queue_url && engine.status === 'fault') engine.detail += '\nIf no worker runs here, add --no-engine.';
    yield engine;
    yield await check('limits', () => checkLimits(open(), config), engine);
    const network = config.build_network;
    if (network) yield await check('network', () => checkNetwork(open(), network), engine);
    for (const arch of config.arch) yield* checkArch(open, config, arch, engine);
  }
  yield await check('git', checkGit);
  yield await check('disk', () => checkDisk(config.data_dir));
}

async function check(name: string, run: () => Promise<Finding>, after?: DoctorCheck): Promise<DoctorCheck> {
  if (after?.status === 'fault' || after?.status === 'skipped')
    return { name, status: 'skipped', detail: `Fix the ${after.name} first.` };
  try {
    const found = await run();
    return typeof found === 'string'
      ? { name, status: 'ok', detail: found }
      : { name, status: 'warning', detail: found.warning };
  } catch (error) {
    return { name, status: 'fault', detail: messageOf(error) };
  }
}

function deadline(message: string, limit: number): AbortSignal {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new UserError(message)), limit).unref();
  return controller.signal;
}

async function checkReview(client: ApiClient, aurUrl: string): Promise<Finding> {
  const signal = deadline('The API gave no answer. Check the server.', SERVER_DEADLINE_MS);
  const names = (await unreviewedAurTargets(client, aurUrl, signal)).map(targetName);
  if (names.length === 0) return 'no AUR target has its review off';
  const fix = (await serverHasReview(client))
    ? 'Run `vieter review enable`.'
    : 'This server has no review. Upgrade it.';
  return {
    warning: `Every change to ${plural(names.length, 'AUR target')} is built unread: ${truncate(names.join(', '), 200)}. ${fix}`,
  };
}

async function checkLimits(engine: Engine, config: DaemonConfig): Promise<Finding> {
  const warning = await warningAboutLimits(engine, limitsFrom(config));
  return warning ? { warning } : 'the engine enforces all that are set';
}

async function checkNetwork(engine: Engine, network: string): Promise<string> {
  await engine.requireNetwork(network);
  return `builds join ${network}`;
}

/** Checks the architecture's base image and, if the engine has another processor, its emulator. */
async function* checkArch(
  open: () => Engine,
  config: DaemonConfig,
  arch: string,
  engine: DoctorCheck,
): AsyncGenerator<DoctorCheck> {
  let platform: string | undefined;
  const base = await check(
    'base image',
    async () => {
      platform = foreignPlatform(arch, await open().architecture());
      return await checkBaseImage(open(), config, arch, platform);
    },
    engine,
  );
  yield base;
  if (!platform) return;
  const probe = { arch, platform, labels: {} };
  yield await check(
    'emulation',
    async () => {
      await probeEmulator(open(), { ...probe, image: baseImageFor(config, arch) });
      return `${baseImageFor(config, arch)} runs, for ${arch}`;
    },
    base,
  );
}

async function checkBaseImage(
  engine: Engine,
  config: DaemonConfig,
  arch: string,
  platform: string | undefined,
): Promise<string> {
  const image = baseImageFor(config, arch);
  const isHere = await engine.findImage(image);
  // The copy that is here may lack a foreign platform that the registry has.
  if (isHere && !platform) return `${image} is here`;
  try {
    await engine.pullImage(image, deadline('The pull took too long.', PULL_DEADLINE_MS), platform);
  } catch (error) {
    if (isHere) return `${image} is here`;
    throw new UserError(
      `${image} is not here, and can't be pulled. Check ${baseImageKey(config, arch)} and the network. ${messageOf(error)}`,
    );
  }
  return `${image} was pulled`;
}

async function checkGit(): Promise<string> {
  const { installed, major, minor, patch } = await simpleGit().version();
  if (!installed) throw new UserError('git is not on the PATH. Install it.');
  if ((major - OLDEST_GIT.major || minor - OLDEST_GIT.minor) < 0) {
    throw new UserError(
      `git ${major}.${minor} is too old. Install ${OLDEST_GIT.major}.${OLDEST_GIT.minor} or later.`,
    );
  }
  return `git ${major}.${minor}.${patch}`;
}

async function checkDisk(folder: string): Promise<string> {
  try {
    await access(folder, constants.W_OK);
  } catch (error) {
    // The folder is made at the first start, so check its parent.
    if (codeOf(error) === 'ENOENT') return await checkDisk(dirname(folder));
    throw new UserError(`Cannot write to ${folder} (${codeOf(error)}). Change its owner, or set data_dir.`);
  }
  const { bavail, bsize } = await statfs(folder);
  const free = `${formatSize(bavail * bsize)} free in ${folder}`;
  if (bavail * bsize < LEAST_FREE_BYTES)
    throw new UserError(`Only ${free}. Free some space, or set data_dir to a larger disk.`);
  return free;
}
