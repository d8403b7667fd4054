import { AUR } from './aur.js';
import { BACKUP } from './backup.js';
import { BUILD_ON_PUSH } from './build-on-push.js';
import { DIAGNOSES } from './diagnoses.js';
import { FORMAT_1 } from './format-1.js';
import { PEAK_MEMORY } from './peak-memory.js';
import { PROVENANCE } from './provenance.js';
import { REVIEWS } from './reviews.js';
import { STAGING } from './staging.js';
import { TARGET_SETTING_COLUMNS } from './target-settings.js';
import { TOKENS } from './tokens.js';

const FORMAT_2 = [
  TOKENS,
  BUILD_ON_PUSH,
  TARGET_SETTING_COLUMNS,
  AUR,
  STAGING,
  REVIEWS,
  DIAGNOSES,
  PROVENANCE,
  PEAK_MEMORY,
  BACKUP,
].join('');

/**
 * The stored format's version is the number of migrations that have run. It also covers the layout of
 * data_dir and pkg_dir. Add new ones at the end, and never change one that was released.
 */
export const MIGRATIONS: string[] = [FORMAT_1, FORMAT_2];
