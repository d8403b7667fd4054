import type { z } from 'zod';
import * as value from '../values.js';
import { clientKeys } from './common.js';
import { buildKeys } from './daemon.js';

export const aurKeys = clientKeys.extend({
  ...buildKeys.pick({ arch: true, mirror_list: true, extra_repositories: true }).shape,
  aur_url: value.baseUrl.default('https://aur.archlinux.org'),
});

export type AurConfig = z.output<typeof aurKeys>;
