import { crc32, deflateRawSync } from 'node:zlib';

export interface ZipOptions {
  deflate?: boolean;
  zip64?: boolean;
  comment?: string;
  /** What the directory says of each member, in place of the truth. */
  claim?: { size?: number; crc?: number; method?: number; flags?: number };
}

/** Little-endian fields, each given as [bytes, value]. */
function fields(...list: [number, number][]): Buffer {
  return Buffer.concat(
    list.map(([bytes, value]) => {
      const field = Buffer.alloc(8);
      field.writeBigUInt64LE(BigInt(value));
      return field.subarray(0, bytes);
    }),
  );
}

export function zipOf(members: readonly [string, Uint8Array][], options: ZipOptions = {}): Buffer {
  const { deflate, zip64, comment = '', claim = {} } = options;
  const narrow = (value: number): [number, number] => [4, zip64 ? 0xffffffff : value];
  const locals: Buffer[] = [];
  const entries: Buffer[] = [];
  let offset = 0;
  for (const [fileName, content] of members) {
    const name = Buffer.from(fileName);
    const data = deflate ? deflateRawSync(content) : content;
    const { size = content.length, crc = crc32(content), method = deflate ? 8 : 0, flags = 0x800 } = claim;
    const extra = zip64 ? fields([2, 1], [2, 24], [8, size], [8, data.length], [8, offset]) : fields();
    const kind = fields([2, 45], [2, flags], [2, method], [4, 0], [4, crc]);
    const sizes = fields(narrow(data.length), narrow(size), [2, name.length], [2, extra.length]);
    const local = Buffer.concat([fields([4, 0x04034b50]), kind, sizes, name, extra, data]);
    const place = fields([2, 0], [8, 0], narrow(offset));
    entries.push(Buffer.concat([fields([4, 0x02014b50], [2, 45]), kind, sizes, place, name, extra]));
    locals.push(local);
    offset += local.length;
  }
  const directory = Buffer.concat(entries);
  const { length } = directory;
  const count = members.length;
  const end64 = [
    fields(
      [4, 0x06064b50],
      [8, 44],
      [2, 45],
      [2, 45],
      [8, 0],
      [8, count],
      [8, count],
      [8, length],
      [8, offset],
    ),
    fields([4, 0x07064b50], [4, 0], [8, offset + length], [4, 1]),
  ];
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], narrow(length), narrow(offset), [
    2,
    comment.length,
  ]);
  return Buffer.concat([...locals, directory, ...(zip64 ? end64 : []), end, Buffer.from(comment)]);
}

export function npzOf(arrays: Record<string, Uint8Array>, options: ZipOptions = {}): Buffer {
  return zipOf(
    Object.entries(arrays).map(([name, npy]) => [`${name}.npy`, npy]),
    options,
  );
}

/** A safetensors file with any header. */
export function safetensorsFile(header: object | string, data: Uint8Array): Buffer {
  const text = Buffer.from(typeof header === 'string' ? header : JSON.stringify(header));
  return Buffer.concat([fields([8, text.length]), text, data]);
}

export function safetensorsOf(
  tensors: Record<string, [dtype: string, shape: number[], data: Uint8Array]>,
): Buffer {
  let end = 0;
  const entries = Object.entries(tensors).map(([name, [dtype, shape, data]]) => {
    end += data.length;
    return [name, { dtype, shape, data_offsets: [end - data.length, end] }];
  });
  const header = { __metadata__: { format: 'pt', note: 'a: "b"\\' }, ...Object.fromEntries(entries) };
  return safetensorsFile(header, Buffer.concat(Object.values(tensors).map(([, , data]) => data)));
}

/** A path of over 100 bytes goes in a member of its own, as GNU tar writes it. */
export function tarOf(files: Record<string, string>): Buffer {
  const member = (path: string, type: string, content: string): Buffer => {
    const size = Buffer.byteLength(content);
    const blocks = Buffer.alloc(512 * (1 + Math.ceil(size / 512)));
    blocks.write(path.slice(0, 100));
    blocks.write(`${size.toString(8).padStart(11, '0')}\0${'0'.repeat(11)}\0${' '.repeat(8)}${type}`, 124);
    blocks.write('ustar  ', 257);
    blocks.write(
      `${blocks
        .reduce((sum, byte) => sum + byte, 0)
        .toString(8)
        .padStart(6, '0')}\0`,
      148,
    );
    blocks.write(content, 512);
    return blocks;
  };
  const members = Object.entries(files).flatMap(([path, content]) => [
    ...(path.length > 100 ? [member('././@LongLink', 'L', `${path}\0`)] : []),
    member(path, '0', content),
  ]);
  return Buffer.concat([...members, Buffer.alloc(1024)]);
}
