import { onTestFinished } from 'vitest';

const steps = [];

/** Runs `step` when the test ends, last first. A benchmark has no tests, and calls `runEndSteps`. */
export const atTestEnd = (step) => (process.env.VITEST ? onTestFinished(step) : steps.push(step));

export async function runEndSteps() {
  for (const step of steps.splice(0).reverse()) await step();
}
