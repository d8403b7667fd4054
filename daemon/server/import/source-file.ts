import { constants, type ReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { codeOf, messageOf, UserError } from '../../../shared/errors.js';

/** One file of the source can't be read. The import goes on with the others. */
export class UnreadableFile extends UserError {
  constructor(
    message: string,
    readonly isMissing = false,
  ) {
    super(message);
  }
}

/** Gives `use` a file's content, and closes it afterwards. */
export async function withSourceFile<T>(path: string, use: (content: ReadStream) => Promise<T>): Promise<T> {
  // Without O_NONBLOCK, opening a pipe would wait for ever.
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') throw new UnreadableFile(`There is no file ${path}.`, true);
    throw new UnreadableFile(
      `Cannot read ${path} (${codeOf(error) ?? messageOf(error)}). Let this user read it.`,
    );
  });
  try {
    if (!(await handle.stat()).isFile()) throw new UnreadableFile(`${path} is not a regular file.`);
    return await use(handle.createReadStream({ highWaterMark: 1024 ** 2 }));
  } finally {
    await handle.close();
  }
}
