import { basename } from 'node:path';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { type LogRecord, OUTCOMES } from '../../../shared/api/types.js';
import { archProblem } from '../../../shared/names.js';
import { printable, quote } from '../../../shared/util/text.js';
import { envelope, sendFailure } from '../http/answers.js';
import { HttpError, rejectIfProblem } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import { readBody } from '../http/request-body.js';
import { sendFile } from '../http/send-file.js';
import type { Services } from '../services.js';
import type { LogFilter, LogInput } from '../store/logs.js';
import type { ApiVersion } from './versions.js';

const LONGEST_BUILD_ID = 64;
const LONGEST_VERSION = 4000;

export function addLogRoutes(app: FastifyInstance, services: Services, api: ApiVersion): void {
  const { config, log, targets, logs, activity, metrics } = services;
  const path = api.logsPath;
  const named = (request: FastifyRequest): LogRecord => logs.demand(request.parameters.count('id'));

  app.get(path, async ({ parameters, caller }) => {
    const order = parameters.choice('order', ['asc', 'desc']) || 'asc';
    const filter = { ...readFilter(parameters, api), repo: caller.repo };
    return envelope(logs.list(filter, parameters.paging(), order).map(api.log));
  });

  app.get(`${path}/:id`, async (request) => envelope(api.log(named(request))));

  app.get(`${path}/:id/content`, async (request, reply) => {
    const file = logs.contentPath(named(request).id) as string;
    const { raw } = reply.hijack();
    const download = { tag: basename(file), type: 'text/plain; charset=utf-8' };
    await sendFile(raw, file, download).catch((error) => sendFailure(raw, error, log));
  });

  app.post(path, async (request, reply) => {
    const input = readLog(request.parameters, api);
    targets.demand(input.target_id, 400);
    const id = await logs.add(input, readBody(reply.raw, config.max_upload_size), (added) => {
      activity.onLogAdded(added);
      metrics?.countBuild(added);
    });
    return api.added(id, `Added log ${id}.`);
  });

  app.delete(`${path}/:id`, async (request) => {
    const found = named(request);
    await logs.remove(found.id);
    return envelope(api.log(found));
  });
}

function readFilter(parameters: Params, api: ApiVersion): LogFilter {
  const codes = parameters.list('exit_codes');
  return {
    target: parameters.count(api.targetParameter),
    arch: parameters.text('arch'),
    before: parameters.count('before'),
    after: parameters.count('after'),
    exitCodes: codes.filter((code) => !code.startsWith('!')).map(exitCode),
    excludedExitCodes: codes.filter((code) => code.startsWith('!')).map((code) => exitCode(code.slice(1))),
  };
}

function readLog(parameters: Params, api: ApiVersion): LogInput {
  const input = {
    target_id: parameters.requiredCount(api.targetParameter),
    start_time: parameters.requiredCount('startTime'),
    end_time: parameters.requiredCount('endTime'),
    arch: parameters.required('arch'),
    exit_code: exitCode(parameters.required('exitCode')),
    outcome: parameters.choice('outcome', OUTCOMES),
    version: parameters.word('version'),
    peak_memory: parameters.count('peakMemory'),
    build: parameters.text('build') || null,
  };
  rejectIfProblem(archProblem(input.arch));
  if (input.version.length > LONGEST_VERSION || printable(input.version) !== input.version) {
    throw new HttpError(400, `The version ${quote(input.version)} is too long, or has control characters.`);
  }
  if (input.build && input.build.length > LONGEST_BUILD_ID) {
    throw new HttpError(400, `The parameter build is longer than ${LONGEST_BUILD_ID} characters.`);
  }
  return input;
}

function exitCode(text: string): number {
  if (/^-?\d{1,10}$/.test(text)) return Number(text);
  throw new HttpError(400, `The exit code ${quote(text)} is not a whole number.`);
}
