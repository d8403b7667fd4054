import { basename } from 'node:path';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { type BuildLog, OUTCOMES } from '../../../shared/api/types.js';
import { archProblem } from '../../../shared/names.js';
import { printable, quote } from '../../../shared/util/text.js';
import { envelope, sendFailure } from '../http/answers.js';
import { sendFile } from '../http/download.js';
import { readBody } from '../http/request-body.js';
import { Refusal, refuseIf } from '../refusal.js';
import type { Services } from '../services.js';
import type { LogFilter, LogInput } from '../store/logs.js';
import type { Dialect } from './dialects.js';
import { Parameters } from './parameters.js';
import { demandTarget } from './targets.js';

const LONGEST_BUILD_ID = 64;
const LONGEST_VERSION = 4000;

export function addLogRoutes(
  app: FastifyInstance,
  { config, log, targets, logs, activity, metrics }: Services,
  dialect: Dialect,
): void {
  const path = dialect.logsPath;
  const named = (request: FastifyRequest): BuildLog => {
    const id = new Parameters(request).count('id');
    const found = logs.find(id);
    if (!found) throw new Refusal(404, `There is no log ${id}. It may have expired.`);
    return found;
  };

  app.get(path, async (request) => {
    const parameters = new Parameters(request);
    const order = parameters.choice('order', ['asc', 'desc']) || 'asc';
    return envelope(logs.list(readFilter(parameters, dialect), parameters.page(), order).map(dialect.log));
  });

  app.get(`${path}/:id`, async (request) => envelope(dialect.log(named(request))));

  app.get(`${path}/:id/content`, async (request, reply) => {
    const file = logs.contentPath(named(request).id) as string;
    const { raw } = reply.hijack();
    const download = { tag: basename(file), type: 'text/plain; charset=utf-8' };
    await sendFile(raw, file, download).catch((error) => sendFailure(raw, error, log));
  });

  app.post(path, async (request, reply) => {
    const input = readLog(new Parameters(request), dialect);
    demandTarget(targets, input.target_id, 400);
    const id = await logs.add(input, readBody(reply.raw, config.max_upload_size), (added) => {
      activity.takeLog(added);
      metrics?.countBuild(added);
    });
    return dialect.added(id, `Added log ${id}.`);
  });

  app.delete(`${path}/:id`, async (request) => {
    const found = named(request);
    await logs.remove(found.id);
    return envelope(dialect.log(found));
  });
}

function readFilter(parameters: Parameters, dialect: Dialect): LogFilter {
  const codes = parameters.list('exit_codes');
  return {
    target: parameters.count(dialect.targetParameter),
    arch: parameters.text('arch'),
    before: parameters.count('before'),
    after: parameters.count('after'),
    exitCodes: codes.filter((code) => !code.startsWith('!')).map(exitCode),
    excludedExitCodes: codes.filter((code) => code.startsWith('!')).map((code) => exitCode(code.slice(1))),
  };
}

function readLog(parameters: Parameters, dialect: Dialect): LogInput {
  const input = {
    target_id: parameters.requiredCount(dialect.targetParameter),
    start_time: parameters.requiredCount('startTime'),
    end_time: parameters.requiredCount('endTime'),
    arch: parameters.required('arch'),
    exit_code: exitCode(parameters.required('exitCode')),
    outcome: parameters.choice('outcome', OUTCOMES),
    version: parameters.word('version'),
    build: parameters.text('build') || null,
  };
  refuseIf(archProblem(input.arch));
  if (input.version.length > LONGEST_VERSION || printable(input.version) !== input.version) {
    throw new Refusal(400, `The version ${quote(input.version)} is too long, or has control characters.`);
  }
  if (input.build && input.build.length > LONGEST_BUILD_ID) {
    throw new Refusal(400, `The parameter build is longer than ${LONGEST_BUILD_ID} characters.`);
  }
  return input;
}

function exitCode(text: string): number {
  if (/^-?\d{1,10}$/.test(text)) return Number(text);
  throw new Refusal(400, `The exit code ${quote(text)} is not a whole number.`);
}
