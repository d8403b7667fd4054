import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { outcomeOf } from '../../../shared/api/status.js';
import { targetName } from '../../../shared/api/target-name.js';
import { raw } from '../../../shared/template/values.js';
import { noteGarbage } from '../../../shared/util/heap.js';
import { formatSize } from '../../../shared/util/text.js';
import { readLastLines } from '../store/log-files.js';
import { badge, durationOf, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { htmlOfLog } from './log-html.js';
import { view } from './templates.js';

/** Only this much of a log's end is shown. More takes seconds to lay out, and the end has the error. */
const SHOWN_BYTES = 1024 ** 2;

export async function logPage(context: PageContext): Promise<void> {
  const { logs, targets } = context.services;
  const id = context.parameters.count('id');
  const [log, path] = [logs.demand(id), logs.contentPath(id) as string];
  const name = targetName(targets.demand(log.target_id));
  const { size } = await stat(path);
  const showsAll = size <= SHOWN_BYTES || context.parameters.flag('whole');
  const start = showsAll ? 0 : (await readLastLines(path, SHOWN_BYTES)).start;

  const page = view('log', {
    href: context.link(`-/targets/${log.target_id}`),
    ...{ name, id, arch: log.arch, version: log.version, code: log.exit_code },
    badge: badge(outcomeOf(log)),
    started: relativeTime(context, log.start_time),
    duration: durationOf(log),
    output: raw(htmlOfLog(bytesOf(path, start))),
  });
  if (start > 0) page.block('cut', { size: formatSize(size) });
  context.show(`${name}, log ${id}`, page);
}

async function* bytesOf(path: string, start: number): AsyncGenerator<Buffer> {
  for await (const chunk of createReadStream(path, { start })) {
    yield chunk;
    noteGarbage(chunk);
  }
}
