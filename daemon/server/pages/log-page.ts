import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { outcomeOf } from '../../../shared/api/status.js';
import { targetName } from '../../../shared/api/target-name.js';
import { raw, type Value } from '../../../shared/template/values.js';
import { noteGarbage } from '../../../shared/util/heap.js';
import { formatSize } from '../../../shared/util/text.js';
import { readLastLines, readSlice } from '../store/log-files.js';
import { badge, diagnosisView, durationOf, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { htmlOfLog } from './log-html.js';
import { view } from './templates.js';

/** Only this much of a log is shown, since more takes seconds to lay out. */
const SHOWN_BYTES = 1024 ** 2;
const BEFORE_CAUSE_BYTES = 64 * 1024;

export async function logPage(context: PageContext): Promise<void> {
  const { logs, targets } = context.services;
  const id = context.parameters.count('id');
  const [log, path] = [logs.demand(id), logs.contentPath(id) as string];
  const name = targetName(targets.demand(log.target_id));
  const { size } = await stat(path);
  const showsAll = size <= SHOWN_BYTES || context.parameters.flag('whole');
  const diagnosis = logs.diagnosisOf(id);
  const [start, end] = showsAll ? [0, size] : await shownRange(path, size, diagnosis?.offset ?? size);
  const causeStart = diagnosis?.offset ?? end;
  const causeEnd = Math.min(end, await nextLineStart(path, causeStart));
  const html = (from: number, to: number): Value => raw(htmlOfLog(bytesOf(path, from, to)));

  const page = view('log', {
    href: context.link(`-/targets/${log.target_id}`),
    ...{ name, id, arch: log.arch, version: log.version, code: log.exit_code },
    badge: badge(outcomeOf(log)),
    started: relativeTime(context, log.start_time),
    duration: durationOf(log),
    before: html(start, causeStart),
    after: html(causeEnd, end),
    diagnosis: diagnosis && diagnosisView(context, diagnosis, log.target_id, false),
  });
  if (log.peak_memory) page.block('memory', { peak: formatSize(log.peak_memory) });
  if (diagnosis) page.block('cause', { line: html(causeStart, causeEnd) });
  if (end - start < size)
    page.block('cut', { part: end < size ? 'a part' : 'the end', size: formatSize(size) });
  context.show(`${name}, log ${id}`, page);
}

/** The log's end or, if that lacks the byte at `cause`, the part around that. */
async function shownRange(path: string, size: number, cause: number): Promise<[start: number, end: number]> {
  const { start } = await readLastLines(path, SHOWN_BYTES);
  if (cause >= start) return [start, size];
  const from =
    cause > BEFORE_CAUSE_BYTES ? Math.min(cause, await nextLineStart(path, cause - BEFORE_CAUSE_BYTES)) : 0;
  return [from, await nextLineStart(path, from + SHOWN_BYTES)];
}

/** A line of over BEFORE_CAUSE_BYTES is cut there. */
async function nextLineStart(path: string, offset: number): Promise<number> {
  const { bytes, start } = await readSlice(path, BEFORE_CAUSE_BYTES, offset);
  return start + (bytes.indexOf('\n') + 1 || bytes.length);
}

async function* bytesOf(path: string, start: number, end: number): AsyncGenerator<Buffer> {
  if (start >= end) return;
  for await (const chunk of createReadStream(path, { start, end: end - 1 })) {
    yield chunk;
    noteGarbage(chunk);
  }
}
