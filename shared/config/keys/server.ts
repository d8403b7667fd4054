import type { z } from 'zod';
import { machineArch } from '../../util/machine.js';
import * as value from '../values.js';
import { serviceKeys } from './common.js';

export const serverKeys = serviceKeys.extend({
  pkg_dir: value.path.optional(),
  port: value.wholeNumber(0, 65535).default(8000),
  default_arch: value.arch.default(machineArch),
  max_log_age: value.wholeNumber(0).default(0),
  log_removal_schedule: value.schedule.default('0 0'),
  collect_metrics: value.flag.default(false),
});

export type ServerConfig = z.output<typeof serverKeys>;
