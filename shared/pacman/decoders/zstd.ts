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

/** The part of libzstd that is used here. Every pointer is an offset into `memory`. */
interface Libzstd {
  memory: Memory;
  malloc(bytes: number): number;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): number;
  /** Returns 0 at the end of a frame, more inside one, and an error's code negated. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/**
 * zstddec is libzstd as WebAssembly, in a string in its script. Its own wrapper can't wait for input, loops
 * for ever on a damaged stream and never frees its memory, so only the string is used. That is why
 * package.json names one exact version.
 */
function readLibzstd(): Buffer {
  const path = createRequire(import.meta.url).resolve('zstddec/stream');
  const base64 = /AGFzbQ[\w+/=]+/.exec(readFileSync(path, 'latin1'))?.[0];
  if (!base64) throw new Error(`${path} holds no WebAssembly. Install vieter again.`);
  return Buffer.from(base64, 'base64');
}

const instantiate = compile<Libzstd>(readLibzstd());

/** A ZSTD_inBuffer or a ZSTD_outBuffer: a pointer, a size and a position, of four bytes each. */
const CURSOR_BYTES = 12;

/** By the codes in libzstd's zstd_errors.h. */
const ERRORS: Record<number, string> = {
  10: 'it has data that is no frame',
  16: 'a frame needs a window of over 128 MiB',
  22: 'its checksum is wrong',
  32: 'it needs a dictionary',
  64: 'there is not enough memory',
};

class ZstdDecoder implements Decoder {
  readonly #zstd = instantiate({ env: { emscripten_notify_memory_growth() {} } });
  readonly #input = this.#zstd.malloc(INPUT_BYTES);
  readonly #output = this.#zstd.malloc(OUTPUT_BYTES);
  readonly #inputCursor = this.#zstd.malloc(CURSOR_BYTES);
  readonly #outputCursor = this.#zstd.malloc(CURSOR_BYTES);
  #context = 0;
  #isInsideFrame = false;

  reset(): void {
    this.#zstd.ZSTD_freeDCtx(this.#context);
    this.#context = this.#zstd.ZSTD_createDCtx();
    this.#isInsideFrame = false;
  }

  *write(input: Buffer): Generator<Buffer> {
    const { memory } = this.#zstd;
    const cursor = (pointer: number): Uint32Array => new Uint32Array(memory.buffer, pointer, 3);
    new Uint8Array(memory.buffer).set(input, this.#input);
    cursor(this.#inputCursor).set([this.#input, input.length, 0]);
    for (let mayHaveMore = true; mayHaveMore; ) {
      cursor(this.#outputCursor).set([this.#output, OUTPUT_BYTES, 0]);
      const result = this.#zstd.ZSTD_decompressStream(this.#context, this.#outputCursor, this.#inputCursor);
      if (result < 0) throw new Error(ERRORS[-result] ?? `its data is corrupt, with zstd error ${-result}`);
      const produced = cursor(this.#outputCursor)[2] as number;
      this.#isInsideFrame = result !== 0;
      mayHaveMore =
        cursor(this.#inputCursor)[2] !== input.length || (this.#isInsideFrame && produced === OUTPUT_BYTES);
      if (produced > 0) yield Buffer.from(memory.buffer, this.#output, produced);
    }
  }

  end(): Buffer[] {
    if (this.#isInsideFrame) throw new Error('it ends inside a frame');
    return [];
  }
}

export const decode = decodingWith(() => new ZstdDecoder());
