#!/usr/bin/env node
import { messageOf } from '../shared/errors.js';
import { describeInstallError } from '../shared/install-error.js';
import { printError } from './cli/output.js';

// When a CommonJS package fails to load, Node 20 rejects a promise of its own as well as our import.
process.on('unhandledRejection', (error) => {
  if (!describeInstallError(error)) throw error;
});

// The program is loaded here, and not above, so that a module that it lacks is reported with no stack trace.
try {
  const { runProgram } = await import('./cli/program.js');
  await runProgram(process.argv);
} catch (error) {
  printError(messageOf(error));
  process.exitCode = 1;
}
