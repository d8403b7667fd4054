import type { z } from 'zod';
import { clientKeys } from './common.js';
import { buildKeys } from './daemon.js';

export const aurKeys = clientKeys.extend(
  buildKeys.pick({ arch: true, mirror_list: true, extra_repositories: true, aur_url: true }).shape,
);

export type AurConfig = z.output<typeof aurKeys>;
