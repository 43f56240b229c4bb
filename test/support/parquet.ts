import { brotliCompressSync, gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';

/** Its schema is in the file's order, with the column's own element first. */
export interface TestColumn {
  schema: object[];
  data: unknown[];
  encoding?: string | undefined;
}

type Type = string | object;

const elementOf = (name: string, type: Type) => ({
  name,
  repetition_type: 'OPTIONAL',
  ...(typeof type === 'string' ? { type } : type),
});

export const STRING = { type: 'BYTE_ARRAY', converted_type: 'UTF8' };

export function plainColumn(name: string, type: Type, data: unknown[], encoding?: string): TestColumn {
  return { schema: [elementOf(name, type)], data, encoding };
}

/** The elements may be of a type, or be a column of their own. */
export function listColumn(name: string, type: Type, data: unknown[], encoding?: string): TestColumn {
  const schema = [
    elementOf(name, { converted_type: 'LIST', num_children: 1 }),
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    ...(type.schema ?? [elementOf('element', type)]),
  ];
  return { schema, data, encoding };
}

/** A frame with a window of 2 GiB, of blocks that are stored or repeat one byte, since Node 20 has no zstd. */
function zstdFrame(bytes: Uint8Array): Uint8Array {
  const pieces = [Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, 21 << 3)];
  for (let at = 0; at === 0 || at < bytes.length; at += 40) {
    const block = bytes.subarray(at, at + 40);
    const repeats = block.length > 0 && block.every((byte) => byte === block[0]);
    const head = Number(at + 40 >= bytes.length) + 2 * Number(repeats) + 8 * block.length;
    pieces.push(Uint8Array.of(head, head >> 8, 0), repeats ? block.subarray(0, 1) : block);
  }
  return Buffer.concat(pieces);
}

export function parquetFile(columns: TestColumn[], options: object = {}): Buffer {
  const file = parquetWriteBuffer({
    schema: [{ name: 'root', num_children: columns.length }, ...columns.flatMap(({ schema }) => schema)],
    columnData: columns.map(({ schema, data, encoding }) => ({ name: schema[0].name, data, encoding })),
    compressors: { GZIP: gzipSync, BROTLI: brotliCompressSync, ZSTD: zstdFrame, LZO: (bytes) => bytes },
    ...options,
  });
  return Buffer.from(file);
}

/** Plain columns of float64. */
export function parquetOf(columns: Record<string, unknown[]>, options: object = {}): Buffer {
  return parquetFile(
    Object.entries(columns).map(([name, data]) => plainColumn(name, 'DOUBLE', data)),
    options,
  );
}
