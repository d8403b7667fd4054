import { defineConfig } from 'vitest/config';

const setupFiles = ['test/support/seed.ts'];
const inRig = {
  setupFiles,
  globalSetup: ['test/rig/require-rig.ts'],
  testTimeout: 600_000,
  hookTimeout: 300_000,
};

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
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], ...inRig } },
      {
        test: {
          name: 'e2e-redis',
          include: ['test/e2e/both-queues/*.test.ts'],
          env: { TEST_QUEUE: 'redis' },
          ...inRig,
        },
      },
    ],
    // Much of an end-to-end test is waiting, so this pays even on two cores.
    maxWorkers: 3,
  },
});
