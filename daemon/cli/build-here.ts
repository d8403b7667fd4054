import type { Command } from 'commander';
import type { ClientConfig } from '../../shared/config/keys/common.js';
import { messageOf, UsageError, UserError } from '../../shared/errors.js';
import { archProblem } from '../../shared/names.js';
import type { BuildResult } from '../builder/job.js';
import type { LocalBuild } from '../builder/local/local-job.js';
import { clientFor } from './connect.js';
import { logPrinter } from './log-printer.js';
import { configFor, globalOptions } from './options.js';
import { print, printError, printJson, printNote } from './output.js';
import { watchStopSignals } from './signals.js';
import { isBuiltFor, selectTargets } from './target-selection.js';

/** Runs a build on this machine, prints its output, and sets the exit code. */
export async function buildHere(
  command: Command,
  build: (local: LocalBuild, config: ClientConfig) => Promise<BuildResult & { files?: string[] }>,
  { drain } = watchStopSignals(),
): Promise<void> {
  const { buildKeys } = await import('../../shared/config/keys/daemon.js');
  const { clientKeys } = await import('../../shared/config/keys/common.js');
  const { Interruption } = await import('../builder/failure.js');
  const { withLocalHost } = await import('../service/local-build.js');
  const config = await configFor(command, buildKeys.extend(clientKeys.shape));
  const { arch } = command.opts<{ arch?: string }>();
  const problem = arch !== undefined && archProblem(arch);
  if (problem) throw new UsageError(problem);
  if (arch && !config.arch.includes(arch)) config.arch.push(arch);

  const stop = new AbortController();
  if (drain.aborted) stop.abort(new Interruption(''));
  drain.addEventListener('abort', () => stop.abort(new Interruption('')));
  const { json } = globalOptions(command);
  const onOutput = logPrinter(json ? process.stderr : process.stdout);
  const result = await withLocalHost(config, printNote, (host) =>
    build({ host, arch, signal: stop.signal, onOutput }, config),
  );

  const { provenance, outcome, version, message, exitCode, files } = result;
  const subject = version && ` ${version}`;
  if (json) printJson({ ok: provenance !== undefined, version, message, exit_code: exitCode, files });
  else if (outcome === 'staged') print(`staged${subject}: ${message}`);
  else if (provenance) print(`ok${subject}: ${message}`);
  else printError(`${outcome}${subject}: ${message}`);
  if (!provenance) process.exitCode = 1;
}

/** `targets build` without `--remote`. It builds one target after another, and goes on after a failure. */
export async function buildTargetsLocally(
  command: Command,
  {
    force = false,
    clean,
    timeout,
    arch,
  }: { arch?: string; force?: boolean; clean?: boolean; timeout?: number },
): Promise<void> {
  const { buildTargetHere } = await import('../builder/local/target-build.js');
  const { findApproval } = await import('../service/local-review.js');
  const { buildKeys } = await import('../../shared/config/keys/daemon.js');
  const { clientKeys } = await import('../../shared/config/keys/common.js');
  const config = await configFor(command, buildKeys.extend(clientKeys.shape));
  const client = await clientFor(config);
  const chosen = await selectTargets(command, client, isBuiltFor(arch ?? config.arch));
  const signals = watchStopSignals();
  for (const { id, label } of chosen) {
    if (signals.drain.aborted) throw signals.drain.reason;
    if (chosen.length > 1) printNote(`Building ${label}`);
    try {
      await buildHere(
        command,
        (local) => buildTargetHere({ ...local, id, force, clean, timeout, client, findApproval }),
        signals,
      );
    } catch (error) {
      printError(messageOf(error));
      process.exitCode = error instanceof UserError ? error.exitCode : 1;
    }
  }
}
