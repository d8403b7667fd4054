import { Readable } from 'node:stream';
import { archProblem } from '../../../shared/names.js';
import { plural } from '../../../shared/util/text.js';
import type { Destination } from './destination.js';
import { type ImportCounts, type SourceLog, type Warn, zeroCounts } from './source.js';
import { UnreadableFile, withSourceFile } from './source-file.js';

/** Adds logs of targets that the server has. Each keeps its id, unless the server has used a higher one. */
export async function copyLogs(
  sources: SourceLog[],
  { logs }: Destination,
  warn: Warn,
): Promise<ImportCounts> {
  const counts = zeroCounts();
  let textless = 0;
  for (const { id, path, ...fields } of sources) {
    // Build ids are unique, so this id lets a second import see that the log is already here.
    const build = `vieter-${fields.target_id}-${id}-${fields.start_time}`;
    if (logs.idOfBuild(build)) {
      counts.present++;
      continue;
    }
    const add = (content: AsyncIterable<Buffer>): Promise<number> => {
      // Vieter's ids have gaps where logs were removed.
      logs.skipIdsBelow(id);
      return logs.add({ ...fields, outcome: '', version: '', peak_memory: 0, build }, content);
    };
    try {
      const problem = archProblem(fields.arch);
      if (problem) throw new UnreadableFile(problem);
      await withSourceFile(path, add).catch((error: unknown) => {
        if (!(error instanceof UnreadableFile && error.isMissing)) throw error;
        // Vieter stores the row before the text, so a failed upload left a row with no file.
        textless++;
        return add(Readable.from([]));
      });
      counts.imported++;
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      warn(`Log ${id} is left out. ${error.message}`);
      counts.failed++;
    }
  }
  if (textless > 0) warn(`${plural(textless, 'log')} had no file in logs/, and came in empty.`);
  return counts;
}
