import { cpSync, existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { pino } from 'pino';
import { failsOnce } from '../../daemon/builder/job.js';
import { runAgent } from '../../daemon/service/agent.js';
import { runDaemon, runOnce } from '../../daemon/service/daemon.js';
import { runWorker } from '../../daemon/service/worker.js';
import { withArchKeys } from '../../shared/config/arch-keys.js';
import { daemonKeys } from '../../shared/config/keys/daemon.js';
import { UserError } from '../../shared/errors.js';
import { sharedController } from '../../shared/util/abort.js';
import { connectionTo } from './fake-engine.js';
import { startRelay } from './relay.js';

/** Each service's folder in data_dir, and what runs it. That resolves to the summary of `cron --once`. */
const SERVICES = {
  cron: ['cron', runDaemon],
  agent: ['cron', runAgent],
  once: ['cron', runOnce],
  worker: ['worker', runWorker],
};

const summaryLine = ({ target, arch, result: { outcome, version, message } }) => ({
  target: target.name,
  arch,
  outcome,
  version,
  message,
});

/** One process's timers on `clock`. */
function timersOn(clock) {
  const pending = new Set();
  let longest = Number.POSITIVE_INFINITY;
  return {
    clock: {
      now: clock.now,
      elapsed: clock.elapsed,
      after(delay, callback) {
        const cancel = clock.after(Math.min(delay, longest), () => pending.delete(cancel) && callback());
        pending.add(cancel);
        return () => pending.delete(cancel) && cancel();
      },
    },
    /** From now on, no wait is long. */
    shorten() {
      longest = 10;
    },
    clear() {
      for (const cancel of pending) cancel();
      pending.clear();
    },
  };
}

/** Copies a folder in which files come and go. */
function snapshot(folder, copy) {
  try {
    rmSync(copy, { recursive: true, force: true });
    if (existsSync(folder)) cpSync(folder, copy, { recursive: true, preserveTimestamps: true });
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    snapshot(folder, copy);
  }
}

/**
 * Runs `cron`, `agent`, `once` or `worker` in this process, with the handle that `start` gives for a real one.
 * It reaches the server and Redis through relays of its own, so that it can be cut off or killed.
 */
export function startService(kind, settings, { clock, engine, onRedisTraffic }) {
  const [role, run] = SERVICES[kind];
  const config = withArchKeys(daemonKeys, Object.keys(settings)).parse(settings);
  const [drain, cancel] = [sharedController(), sharedController()];
  const timers = timersOn(clock);
  const relays = [];
  let isKilled = false;

  function write(json) {
    if (isKilled) return;
    const line = JSON.parse(json);
    service.lines.push(line);
    service.output += `${line.target ? `[${line.target} #${line.target_id}] ` : ''}${line.msg}\n`;
  }

  async function relayed(url, onTraffic) {
    const relay = await startRelay(url, onTraffic);
    relays.push(relay);
    if (isKilled) relay.sever();
    return relay.url;
  }

  async function serve() {
    const address = await relayed(config.address);
    const running = run({
      config: { ...config, queue_url: config.queue_url && (await relayed(config.queue_url, onRedisTraffic)) },
      givenKeys: Object.keys(settings).filter((key) => settings[key] !== undefined),
      connection: { address, apiKey: config.api_key },
      log: pino({ level: config.log_level.toLowerCase(), base: null }, { write }),
      signals: { drain: drain.signal, cancel: cancel.signal },
      clock: timers.clock,
      engine: connectionTo(engine, () => isKilled),
    });
    // A service trades speed for memory, which here would slow the whole test file.
    setFlagsFromString('--no-optimize-for-size');
    const summaries = await running;
    if (!summaries) return 0;
    service.summary = summaries.map(summaryLine);
    return drain.signal.aborted || service.summary.some(({ outcome }) => failsOnce(outcome)) ? 1 : 0;
  }

  /** Nothing that the service does from here on has an effect, and its folder is left as it is now. */
  async function kill() {
    isKilled = true;
    for (const relay of relays) relay.sever();
    const folder = join(config.data_dir, role);
    const copy = `${folder}.killed`;
    snapshot(folder, copy);
    timers.shorten();
    service.signal();
    service.signal();
    await ended;
    rmSync(folder, { recursive: true, force: true });
    if (existsSync(copy)) renameSync(copy, folder);
  }

  const service = {
    dataDir: config.data_dir,
    lines: [],
    output: '',
    stderr: '',
    hasEnded: false,
    /** Resolves to the exit code. */
    get ended() {
      const describe = () => `the end of ${kind}:\n${service.output}`;
      return clock.until(() => service.hasEnded, describe).then(() => ended);
    },
    /** Does what SIGTERM does: the first call drains, and the second cancels. */
    signal: () => (drain.signal.aborted ? cancel : drain).abort(new UserError('Stopped by SIGTERM.')),
    async stop(signal = 'SIGTERM') {
      if (signal === 'SIGKILL') return service.hasEnded ? undefined : await kill();
      service.signal();
      return await service.ended;
    },
    waitFor: (pattern) =>
      clock.until(
        () => {
          const match = pattern.exec(service.output);
          if (!match && service.hasEnded)
            throw new Error(`Ended without ${pattern}:\n${service.output}${service.stderr}`);
          return match;
        },
        () => `${pattern} in:\n${service.output}`,
      ),
    /** Drops all traffic with the server and Redis, until the function that it returns is called. */
    cutOff() {
      for (const relay of relays) relay.silence();
      return () => {
        for (const relay of relays) relay.resume();
      };
    },
  };
  const ended = serve()
    .catch((error) => {
      if (!(error instanceof UserError)) throw error;
      service.stderr = error.message;
      return error.exitCode;
    })
    .finally(() => {
      timers.clear();
      for (const relay of relays) relay.close();
      service.hasEnded = true;
    });
  return service;
}
