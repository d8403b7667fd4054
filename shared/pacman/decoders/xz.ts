import lzma from 'lzma-native';

/** All the output of one write is held at once, and xz can grow 7,000-fold. */
const INPUT_BYTES = 2048;
/** `xz -9` needs 65 MiB. A header may ask for 4 GiB. */
const DECODER_MEMORY_BYTES = 256 * 1024 ** 2;

/** liblzma's LZMA_CONCATENATED. The library's own search for a stream's end misses one that two writes share. */
const JOINED_STREAMS = 0x08 as never;

export async function* decode(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = lzma.createDecompressor({
    synchronous: true,
    memlimit: DECODER_MEMORY_BYTES,
    flags: JOINED_STREAMS,
  });
  const output: Buffer[] = [];
  let fail: (error: Error) => void = () => {};
  let failure: Error | undefined;
  decoder.on('data', (chunk: Buffer) => output.push(chunk));
  decoder.on('error', (error: Error) => {
    failure = error;
    fail(error);
  });
  // After an error, the library never calls back.
  const step = (start: (done: () => void) => void): Promise<void> =>
    new Promise((resolve, reject) => {
      fail = reject;
      if (failure) reject(failure);
      else start(() => resolve());
    });

  try {
    for await (const input of source) {
      for (let at = 0; at < input.length; at += INPUT_BYTES) {
        await step((done) => decoder.write(input.subarray(at, at + INPUT_BYTES), done));
        yield* output.splice(0);
      }
    }
    await step((done) => decoder.once('end', done).end());
    yield* output;
  } finally {
    // Its memory is outside the heap, so the collector would be in no hurry.
    (decoder as unknown as { cleanup(): void }).cleanup();
  }
}
