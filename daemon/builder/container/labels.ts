import type { Labels } from '../../engine/engine.js';

/** On every image, container and volume: the id of the data folder that made it, and that may prune it. */
const OWNER = 'vieter.owner';
/** On a job's container: the job's kind. The container that sets up the builder image lacks it. */
export const JOB = 'vieter.job';
export const TARGET = 'vieter.target';
/** On a builder image: a hash of its scripts and settings. An image with another hash is not used. */
export const SET_UP_HASH = 'vieter.recipe';
/** On a builder image that was made for a target's own base_image: that base. */
export const TARGET_BASE = 'vieter.target-base';
/** On a builder image: its architecture. One that lacks it is for the first in `arch`. */
export const ARCH = 'vieter.arch';
/** On the container that looks for an emulator. */
export const PROBE = 'vieter.probe';

export const ownedBy = (owner: string): Labels => ({ [OWNER]: owner });
