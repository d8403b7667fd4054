import { Readable } from 'node:stream';
import { findPart, type Template } from './compile.js';
import { type Chunk, isChunk, isRepeatable, outputOf, type Reader, type Value } from './values.js';

/** A number is added as its digits, and undefined is not added. */
export type Fields = Record<string, Value | number | Instance | undefined>;

/** Small pieces go out together, up to this many characters. */
const BATCH_LENGTH = 16 * 1024;

/** One use of a template. A variable or block appears as many times as it was added, in that order. */
export class Instance {
  readonly #template: Template;
  readonly #added = new Map<string, (Value | Instance)[]>();

  constructor(template: Template, fields: Fields = {}) {
    this.#template = template;
    this.fill(fields);
  }

  /** Adds a value to a variable. An instance of another template is a value too, and is not escaped again. */
  add(name: string, value: Value | Instance): this {
    const places = this.#template.parts.filter((part) => part.kind === 'variable' && part.name === name);
    if (places.length === 0) throw new Error(`The template has no variable "${name}" here.`);
    if (places.length > 1 && !(value instanceof Instance) && !isRepeatable(value))
      throw new Error(`"${name}" stands in ${places.length} places, and a reader can be read only once.`);
    this.#append(name, value);
    return this;
  }

  fill(fields: Fields): this {
    for (const [name, value] of Object.entries(fields)) {
      if (value !== undefined) this.add(name, typeof value === 'number' ? String(value) : value);
    }
    return this;
  }

  /** Adds a block once more, and returns it to be filled. */
  block(name: string, fields: Fields = {}): Instance {
    const part = findPart(this.#template, name);
    if (part?.kind !== 'block') throw new Error(`The template has no block "${name}" here.`);
    const block = new Instance(part.body, fields);
    this.#append(name, block);
    return block;
  }

  /** Files and readers are read only as fast as the stream is. Destroying it closes the one being read. */
  render(): Readable {
    return Readable.from(this.#chunks(), { objectMode: false });
  }

  #append(name: string, value: Value | Instance): void {
    const values = this.#added.get(name);
    if (values) values.push(value);
    else this.#added.set(name, [value]);
  }

  *#pieces(): Generator<Chunk | Reader> {
    for (const part of this.#template.parts) {
      if (part.kind === 'text') {
        yield part.text;
        continue;
      }
      for (const value of this.#added.get(part.name) ?? []) {
        if (value instanceof Instance) yield* value.#pieces();
        else yield outputOf(value);
      }
    }
  }

  async *#chunks(): AsyncGenerator<Chunk> {
    let batch = '';
    for (const piece of this.#pieces()) {
      if (typeof piece === 'string') batch += piece;
      if (typeof piece === 'string' && batch.length < BATCH_LENGTH) continue;
      // A reader may be slow, so the text before it is sent first.
      if (batch !== '') yield batch;
      batch = '';
      if (!isChunk(piece)) yield* piece;
      else if (typeof piece !== 'string') yield piece;
    }
    if (batch !== '') yield batch;
  }
}
