import { join } from 'node:path';
import { z } from 'zod';
import { DEFAULT_LIMITS } from '../../pacman/limits.js';
import { REVIEW_LEVELS } from '../../review/settings.js';
import { machineArch } from '../../util/machine.js';
import * as value from '../values.js';
import { serviceKeys } from './common.js';
import { daemonKeys } from './daemon.js';

/** The daemon's keys that are the server's in Vieter 0.5 and 0.6. The server only passes them on to agents. */
export const buildDefaultKeys = z.object({
  global_schedule: daemonKeys.shape.global_schedule.unwrap().optional(),
  base_image: daemonKeys.shape.base_image.unwrap().optional(),
  default_build_timeout: daemonKeys.shape.default_build_timeout.unwrap().optional(),
});

export const serverKeys = serviceKeys.extend({
  ...buildDefaultKeys.shape,
  // The pages search the AUR, and ask the mirrors which dependencies need no target.
  ...daemonKeys.pick({ aur_url: true, mirror_list: true, extra_repositories: true }).shape,
  pkg_dir: value.path.optional(),
  /** Unset for all interfaces. */
  host: value.matching(/^[\w.:%-]+$/, 'an address or a name of this machine, such as "127.0.0.1"').optional(),
  port: value.wholeNumber(0, 65535).default(8000),
  default_arch: value.arch
    .refine((arch) => arch !== 'any', "must be a machine's architecture, such as x86_64")
    .default(machineArch),
  max_log_age: value.wholeNumber(0).default(0),
  log_removal_schedule: value.schedule.default('0 0'),
  collect_metrics: value.flag.default(false),
  build_new_targets: value.flag.default(false),
  default_review: value.choice(...REVIEW_LEVELS).default('off'),
  webhook_secret: value.text.optional(),
  notify_url: value.httpUrl.optional(),
  /** Unset to go by the host of `notify_url`. */
  notify_format: value.choice('json', 'ntfy', 'slack', 'discord').optional(),
  verify_updates: value.flag.default(true),
  keep_versions: value.wholeNumber(0).default(2),
  replaced_file_grace: value.amount('minutes', 0).default(60),
  max_upload_size: value.size.default(16 * 1024 ** 3),
  max_unpacked_size: value.size.default(DEFAULT_LIMITS.unpackedBytes),
  max_package_paths: value.wholeNumber(1).default(DEFAULT_LIMITS.paths),
  client_timeout: value.amount('seconds', 0.1).default(120),
  signing_key: value.text.optional(),
  signing_passphrase: value.text.optional(),
});

export type ServerConfig = z.output<typeof serverKeys>;

export const pkgDirOf = (config: ServerConfig): string => config.pkg_dir ?? join(config.data_dir, 'pkgs');
