/** A minimal ELF file whose dynamic section needs these libraries. `gap` bytes lie before each of its tables. */
export function makeElf(needed, { bits = 64, little = true, gap = 0, stringsFirst = true } = {}) {
  const word = bits / 8;
  const [headerBytes, segmentBytes, base] = [64, bits === 64 ? 56 : 32, 0x400000];
  const strings = Buffer.from(`\0${needed.map((name) => `${name}\0`).join('')}`);
  const dynamicBytes = (needed.length + 2) * 2 * word;
  const first = headerBytes + 2 * segmentBytes + gap;
  const stringsAt = stringsFirst ? first : first + dynamicBytes + gap;
  const dynamicAt = stringsFirst ? first + strings.length + gap : first;
  const file = Buffer.alloc(first + gap + strings.length + dynamicBytes);
  const put = (at, value, size = word) => {
    if (size === 8) file[little ? 'writeBigUInt64LE' : 'writeBigUInt64BE'](BigInt(value), at);
    else file[little ? 'writeUIntLE' : 'writeUIntBE'](value, at, size);
  };

  file.set([0x7f, 0x45, 0x4c, 0x46, bits / 32, little ? 1 : 2, 1]);
  put(24 + word, headerBytes);
  put(30 + 3 * word, segmentBytes, 2);
  put(32 + 3 * word, 2, 2);
  const segments = [
    [1, 0, file.length],
    [2, dynamicAt, dynamicBytes],
  ];
  for (const [index, [type, offset, size]] of segments.entries()) {
    const at = headerBytes + index * segmentBytes;
    put(at, type, 4);
    put(at + word, offset);
    put(at + 2 * word, base + offset);
    put(at + 4 * word, size);
  }
  strings.copy(file, stringsAt);
  const entries = [...needed.map((name) => [1, strings.indexOf(`\0${name}\0`) + 1]), [5, base + stringsAt]];
  for (const [index, [tag, value]] of entries.entries()) {
    put(dynamicAt + index * 2 * word, tag);
    put(dynamicAt + index * 2 * word + word, value);
  }
  return file;
}
