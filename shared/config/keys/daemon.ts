import { z } from 'zod';
import { IMAGE_REFERENCE } from '../../names.js';
import { machineArch } from '../../util/machine.js';
import { splitLogin } from '../../util/url.js';
import * as value from '../values.js';
import { clientKeys, serviceKeys } from './common.js';

const GiB = 1024 ** 3;

const linesLike = (pattern: RegExp, expected: string): z.ZodType<string[]> =>
  value.lines.refine((lines) => lines.every((line) => pattern.test(line.trim())), `must be ${expected}`);

/** Read wherever recipes are fetched and containers are run. */
export const buildKeys = z.object({
  data_dir: clientKeys.shape.data_dir,
  /** Unset for the host name. */
  name: value.matching(/^[\w.-]{1,64}$/, 'up to 64 letters, digits and ._-').optional(),
  arch: value.archs.default(() => [machineArch()] as [string]),
  base_image: value
    .matching(IMAGE_REFERENCE, 'an image, such as "archlinux:base-devel"')
    .default('archlinux:base-devel'),
  image_rebuild_frequency: value.amount('minutes', 0.01).default(1440),
  max_concurrent_builds: value.wholeNumber(1).default(1),
  /** Unset for the engine's default network. */
  build_network: value.matching(/^[a-zA-Z0-9][\w.-]*$/, 'the name of a Docker network').optional(),
  verify_updates: value.flag.default(true),

  default_build_timeout: value.amount('seconds', 1).default(3600),
  build_memory: value.size
    .refine((bytes) => bytes === 0 || bytes >= 32 * 1024 ** 2, 'must be 0, or at least "32 MiB"')
    .default(0),
  build_cpus: value
    .amount('cores', 0)
    .refine((cpus) => cpus === 0 || cpus >= 0.01, 'must be 0, or at least 0.01')
    .default(0),
  build_processes: value.wholeNumber(0).default(8192),
  build_open_files: value.wholeNumber(256, 1024 ** 2).default(16_384),
  build_log_size: value.size
    .refine((bytes) => bytes >= 4096, 'must be at least "4 KiB"')
    .default(32 * 1024 ** 2),
  build_output_size: value.size.refine((bytes) => bytes > 0, 'must be above 0').default(16 * GiB),

  packager: value.matching(/^[^\n]+$/, 'one line, such as "Name <address>"').optional(),
  make_jobs: value.wholeNumber(0).default(0),
  makepkg_conf: value.lines.default([]),
  mirror_list: linesLike(
    /^(#.*|(Server\s*=\s*)?\w+:\/\/\S+)$/,
    'mirror URLs, or the lines of a mirrorlist',
  ).default([]),
  extra_repositories: linesLike(
    /^\w[\w@.+-]*(\s+\w+:\/\/\S+(\s+[A-Za-z]+)*)?$/,
    'a list of "NAME", "NAME URL" or "NAME URL SIGLEVEL"',
  ).default([]),
  extra_repository_keys: value
    .matching(/-----BEGIN PGP PUBLIC KEY/, 'armoured OpenPGP public keys')
    .optional(),
  key_server: value
    .matching(/^(hkp|http)s?:\/\/\S+$/, 'a URL such as "hkps://keys.openpgp.org"')
    .default('hkps://keyserver.ubuntu.com'),
  share_proxy_and_ca: value.flag.default(false),

  ccache: value.flag.default(false),
  pacman_cache_size: value.size.default(5 * GiB),
  target_cache_size: value.size.default(20 * GiB),

  git_ssh_key: value
    .matching(/^-----BEGIN .*PRIVATE KEY-----/, 'the text of a private key, not its path')
    .optional(),
  git_credentials: value.lines
    .refine(
      (lines) =>
        lines.every((line) => splitLogin(line.trim()).login && URL.canParse(splitLogin(line.trim()).url)),
      'must be a list of "https://USER:TOKEN@HOST"',
    )
    .default([]),
  remote_timeout: value.amount('seconds', 1).default(60),
  max_requests_per_host: value.wholeNumber(1).default(8),
  host_rates: linesLike(
    /^(\*|[\w.:[\]-]+(\/cgit|\/rpc)?)(\s+[1-9]\d*){1,2}$/,
    'a list of "HOST PER_MINUTE" or "HOST PER_MINUTE BURST"',
  ).default([]),
  aur_url: value.baseUrl.default('https://aur.archlinux.org'),
});

export const daemonKeys = z.object({
  ...serviceKeys.shape,
  ...clientKeys.shape,
  ...buildKeys.shape,
  api_update_frequency: value.amount('minutes', 0.01).default(15),
  polling_frequency: value.amount('seconds', 0.1).default(30),
  distribution_check_frequency: value.amount('minutes', 0.01).default(60),
  global_schedule: value.schedule.default('0 3'),
  queue_url: value.matching(/^rediss?:\/\/\S+$/, 'a URL such as "redis://localhost:6379"').optional(),
  queue_lock_duration: value.wholeNumber(3).default(30),
  health_port: value.wholeNumber(1, 65535).optional(),
  shutdown_grace: value.amount('seconds', 0).default(60),
});

export type BuildConfig = z.output<typeof buildKeys>;
export type DaemonConfig = z.output<typeof daemonKeys>;
