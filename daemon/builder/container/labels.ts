import type { Labels } from '../../engine/engine.js';

/** On every image, container and volume: the id of the data folder that made it. Sweeps go by it. */
const OWNER = 'vieter.owner';
/** On a job's container: the job's kind. The container in which a builder is set up has none. */
export const JOB = 'vieter.job';
export const TARGET = 'vieter.target';
/** On a finished builder image: a hash of all that it was made from. One with another hash is of no use. */
export const RECIPE = 'vieter.recipe';

export const ownedBy = (owner: string): Labels => ({ [OWNER]: owner });
