import { FORMAT_1 } from './format-1.js';

/**
 * The stored format's version is the number of migrations that have run. It also covers the layout of
 * data_dir and pkg_dir. Add new ones at the end, and never change one that was released.
 */
export const MIGRATIONS: string[] = [FORMAT_1];
