import { defineConfig } from 'vitest/config';

const setupFiles = ['test/support/seed.ts'];
const withEngine = { setupFiles, testTimeout: 600_000, hookTimeout: 300_000 };
const inRig = { ...withEngine, globalSetup: ['test/rig/require-rig.ts'] };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/{unit,integration}/**/*.test.ts'],
          setupFiles,
          testTimeout: 60_000,
        },
      },
      // This one needs nothing of the rig but an engine and a base image.
      { test: { name: 'e2e-main-job', include: ['test/e2e/main-job.test.ts'], ...withEngine } },
      { test: { name: 'e2e', include: ['test/e2e/*/**/*.test.ts'], ...inRig } },
      {
        test: {
          name: 'e2e-redis',
          include: ['test/e2e/both-queues/*.test.ts'],
          env: { TEST_QUEUE: 'redis' },
          ...inRig,
        },
      },
      { test: { name: 'deploy', include: ['test/deploy/**/*.test.ts'], ...inRig } },
    ],
    // Much of an end-to-end test is waiting, so this pays even on two cores.
    maxWorkers: 3,
  },
});
