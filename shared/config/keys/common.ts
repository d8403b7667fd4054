import { z } from 'zod';
import { defaultDataFolder } from '../../util/machine.js';
import * as value from '../values.js';

const data_dir = value.path.default(defaultDataFolder);

// The key is sent in an HTTP header, which allows only printable ASCII.
const api_key = value.matching(/^[\x20-\x7e]+$/, 'text in quotes, of printable ASCII characters').optional();

/** Read by every command that talks to a server. */
export const clientKeys = z.object({ data_dir, api_key, address: value.baseUrl.optional() });

/** Read by every command that keeps running. */
export const serviceKeys = z.object({
  data_dir,
  api_key,
  /** Each command has its own default. */
  log_level: value.choice('FATAL', 'ERROR', 'WARN', 'INFO', 'DEBUG').optional(),
  log_format: value.choice('text', 'json').default('text'),
  log_file: value.path.optional(),
  log_file_size: value.size.default(16 * 1024 ** 2),
});

export type ClientConfig = z.output<typeof clientKeys>;
export type ServiceConfig = z.output<typeof serviceKeys>;
