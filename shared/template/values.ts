import { createReadStream } from 'node:fs';

export type Chunk = string | Buffer;
export type Reader = AsyncIterable<Chunk>;

class FileContent {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  [Symbol.asyncIterator](): AsyncIterator<Buffer> {
    return createReadStream(this.path)[Symbol.asyncIterator]();
  }
}

class Raw {
  readonly content: Chunk | Reader;

  constructor(content: Chunk | Reader) {
    this.content = content;
  }
}

export type Value = Chunk | Reader | Raw;

/** A file's content. It is opened only when the output gets there. */
export const file = (path: string): Reader => new FileContent(path);

/** Marks a value as markup, which is not escaped. */
export const raw = (content: Chunk | Reader): Value => new Raw(content);

export const isChunk = (value: unknown): value is Chunk =>
  typeof value === 'string' || Buffer.isBuffer(value);

/** Whether the value can be read more than once. */
export function isRepeatable(value: Value): boolean {
  const content = value instanceof Raw ? value.content : value;
  return isChunk(content) || content instanceof FileContent;
}

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** Escapes text for an element's content or a quoted attribute. */
export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => ENTITIES[character] as string);

/** Latin-1 maps each byte to itself, so a character that is split between two chunks stays whole. */
const escapeChunk = (chunk: Chunk): Chunk =>
  typeof chunk === 'string' ? escapeHtml(chunk) : Buffer.from(escapeHtml(chunk.toString('latin1')), 'latin1');

async function* escapeReader(reader: Reader): Reader {
  for await (const chunk of reader) yield escapeChunk(chunk);
}

/** A value's output, which is escaped unless the value is `raw`. */
export function outputOf(value: Value): Chunk | Reader {
  if (value instanceof Raw) return value.content;
  return isChunk(value) ? escapeChunk(value) : escapeReader(value);
}
