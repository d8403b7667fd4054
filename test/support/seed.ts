import fc from 'fast-check';

// A fixed seed makes a failure repeat. Set TEST_SEED to explore other cases.
fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 1) });
