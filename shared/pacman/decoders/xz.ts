import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import {
  compile,
  type Decoder,
  decodingWith,
  INPUT_BYTES,
  type Memory,
  OUTPUT_BYTES,
} from './webassembly.js';

/**
 * liblzma as WebAssembly, from node-liblzma. On aarch64 that package's install script compiles an addon, so
 * it is no runtime dependency: `npm run build` copies this one file out of it.
 */
const WASM = import.meta.url.endsWith('.ts') ? 'node-liblzma/wasm/liblzma.wasm' : './liblzma.wasm';

/** The names are minified, and so package.json names one exact version. Its liblzma.js says which is which. */
interface Exports {
  b: Memory;
  c(): void;
  f(stream: number, action: number): number;
  r(stream: number, limitLow: number, limitHigh: number, flags: number): number;
  s(bytes: number): number;
}

const instantiate = compile<Exports>(readFileSync(createRequire(import.meta.url).resolve(WASM)));
const PAGE_BYTES = 64 * 1024;

/** The part of liblzma that is used here. Every pointer is an offset into `memory`. */
interface Liblzma {
  memory: Memory;
  malloc: Exports['s'];
  lzma_stream_decoder: Exports['r'];
  lzma_code: Exports['f'];
}

function newLiblzma(): Liblzma {
  const growTo = (bytes: number): boolean => {
    memory.grow(Math.ceil((bytes - memory.buffer.byteLength) / PAGE_BYTES));
    return true;
  };
  const { b: memory, c: runConstructors, f, r, s } = instantiate({ a: { a: growTo } });
  runConstructors();
  return { memory, malloc: s, lzma_stream_decoder: r, lzma_code: f };
}

/** `xz -9` needs 65 MiB. A header may ask for 4 GiB, and the instance can't grow past 256 MiB. */
const DECODER_MEMORY_BYTES = 200 * 1024 ** 2;

// These are from liblzma's base.h and container.h. The fields of an lzma_stream are counted in 32-bit words.
const STREAM_WORDS = 64;
const [NEXT_IN, AVAIL_IN, NEXT_OUT, AVAIL_OUT] = [0, 1, 4, 5];
const [LZMA_RUN, LZMA_FINISH] = [0, 3];
const [LZMA_OK, LZMA_STREAM_END] = [0, 1];
const LZMA_CONCATENATED = 0x08;
const ERRORS: Record<number, string> = {
  6: 'it needs a dictionary of over 192 MiB',
  8: 'it uses an unknown filter or option',
  9: 'its data is corrupt',
  10: 'it ends inside a stream',
};

class XzDecoder implements Decoder {
  readonly #lzma = newLiblzma();
  readonly #input = this.#lzma.malloc(INPUT_BYTES);
  readonly #output = this.#lzma.malloc(OUTPUT_BYTES);
  readonly #stream = this.#lzma.malloc(STREAM_WORDS * 4);

  constructor() {
    this.#fields().fill(0);
  }

  reset(): void {
    check(this.#lzma.lzma_stream_decoder(this.#stream, DECODER_MEMORY_BYTES, 0, LZMA_CONCATENATED));
    this.#fields()[AVAIL_IN] = 0;
  }

  *write(input: Buffer): Generator<Buffer> {
    new Uint8Array(this.#lzma.memory.buffer).set(input, this.#input);
    this.#fields().set([this.#input, input.length], NEXT_IN);
    // Output that is still held back when the input is used up comes with the next call.
    while (this.#fields()[AVAIL_IN] !== 0) yield* this.#step(LZMA_RUN);
  }

  *end(): Generator<Buffer> {
    // liblzma reports a cut-off stream at the second call that makes no progress.
    while ((yield* this.#step(LZMA_FINISH)) !== LZMA_STREAM_END);
  }

  *#step(action: number): Generator<Buffer, number> {
    this.#fields().set([this.#output, OUTPUT_BYTES], NEXT_OUT);
    const result = check(this.#lzma.lzma_code(this.#stream, action));
    const produced = OUTPUT_BYTES - (this.#fields()[AVAIL_OUT] as number);
    if (produced > 0) yield Buffer.from(this.#lzma.memory.buffer, this.#output, produced);
    return result;
  }

  #fields(): Uint32Array {
    return new Uint32Array(this.#lzma.memory.buffer, this.#stream, STREAM_WORDS);
  }
}

function check(result: number): number {
  if (result === LZMA_OK || result === LZMA_STREAM_END) return result;
  throw new Error(ERRORS[result] ?? `liblzma gave error ${result}`);
}

export const decode = decodingWith(() => new XzDecoder());
