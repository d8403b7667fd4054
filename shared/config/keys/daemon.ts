import { z } from 'zod';
import { machineArch } from '../../util/machine.js';
import * as value from '../values.js';
import { clientKeys, serviceKeys } from './common.js';

/** Read wherever containers are run. */
export const buildKeys = z.object({
  arch: value.arch.default(machineArch),
  base_image: value
    .matching(/^[a-zA-Z0-9][\w.:/@-]*$/, 'an image, such as "archlinux:base-devel"')
    .default('archlinux:base-devel'),
  image_rebuild_frequency: value.amount('minutes', 0.01).default(1440),
  max_concurrent_builds: value.wholeNumber(1).default(1),
  default_build_timeout: value.amount('seconds', 1).default(3600),
});

export const daemonKeys = z.object({
  ...serviceKeys.shape,
  ...clientKeys.shape,
  ...buildKeys.shape,
  api_update_frequency: value.amount('minutes', 0.01).default(15),
  global_schedule: value.schedule.default('0 3'),
});

export type BuildConfig = z.output<typeof buildKeys>;
export type DaemonConfig = z.output<typeof daemonKeys>;
