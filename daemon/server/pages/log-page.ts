import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { outcomeOf } from '../../../shared/api/status.js';
import { targetName } from '../../../shared/api/target-name.js';
import { raw } from '../../../shared/template/values.js';
import { noteGarbage } from '../../../shared/util/heap.js';
import { formatSize } from '../../../shared/util/text.js';
import { demandTarget } from '../api/targets.js';
import { HttpError } from '../http/http-error.js';
import { readLastLines } from '../store/log-files.js';
import { badge, durationOf, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { htmlOfLog } from './log-html.js';
import { view } from './templates.js';

/** A browser takes seconds to lay out more, and the end is what says why a build failed. */
const SHOWN_BYTES = 1024 ** 2;

export async function logPage(context: PageContext, id: string): Promise<void> {
  const { logs, targets } = context.services;
  const [log, path] = [logs.find(Number(id)), logs.contentPath(Number(id))];
  if (!log || !path) throw new HttpError(404, `There is no log ${id}. It may have expired.`);
  const name = targetName(demandTarget(targets, log.target_id, 404));
  const { size } = await stat(path);
  const start =
    size <= SHOWN_BYTES || context.query.has('whole') ? 0 : (await readLastLines(path, SHOWN_BYTES)).start;

  const page = view('log', {
    href: context.link(`-/targets/${log.target_id}`),
    ...{ name, id, arch: log.arch, version: log.version, code: log.exit_code },
    badge: badge(outcomeOf(log)),
    started: relativeTime(context, log.start_time),
    duration: durationOf(log),
    output: raw(htmlOfLog(bytesOf(path, start))),
  });
  if (start > 0) page.block('cut', { size: formatSize(size) });
  await context.show(`${name}, log ${id}`, page);
}

async function* bytesOf(path: string, start: number): AsyncGenerator<Buffer> {
  for await (const chunk of createReadStream(path, { start })) {
    yield chunk;
    noteGarbage(chunk);
  }
}
