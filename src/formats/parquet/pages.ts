// Finds a column's pages, and decompresses them one at a time into room that they all share.

import { parquetHeader } from 'hyparquet/src/column.js';
import { describe } from '../../common/describe.ts';
import { checksumOf } from '../archives/inflate.ts';
import type { DecodeContext } from '../context.ts';
import { requireWithinBodyLimit } from '../expansion.ts';
import { Cursor, checkThrift } from './checks.ts';
import { decompress, requireKnownCodec } from './codecs.ts';
import { type OpenPage, RunReader } from './encodings.ts';
import { type ParquetColumn, sizeOf } from './footer.ts';
import { zstdWindowBytes } from './zstd.ts';

export interface Page {
  kind: 'dictionary' | 'version 1' | 'version 2';
  /** Whether it is the first of its row group, which has a dictionary of its own. */
  opensChunk: boolean;
  /** Its values, the missing ones too. */
  count: number;
  encoding: string;
  codec: string;
  stored: Uint8Array;
  checksum: number | undefined;
  /** The bytes of repetition and of definition levels that version 2 puts first, and does not compress. */
  levelBytes: [number, number];
  /** Whether either kind of level is in the encoding that came before runs. */
  packsLevels: boolean[];
  /** The size of the rest, once it is decompressed. */
  size: number;
}

const MAX_HEADER_VALUES = 256;
/** What is kept of a page. */
const HEAP_PER_PAGE = 400;

export class PageReader {
  readonly #file: Uint8Array;
  readonly #context: DecodeContext;
  readonly #rooms = { dictionary: new Uint8Array(), data: new Uint8Array() } as Record<
    'dictionary' | 'data',
    Uint8Array
  >;
  readonly #largest = { dictionary: 0, data: 0, zstd: 0 };
  #windowBytes: number = 0;
  #expandedBytes: number = 0;

  constructor(file: Uint8Array, context: DecodeContext) {
    this.#file = file;
    this.#context = context;
  }

  /** Reads the headers alone, so that a column that expands too far is refused before there is room made for it. */
  async find({ name, chunks }: ParquetColumn): Promise<Page[]> {
    const pages: Page[] = [];
    for (const chunk of chunks) {
      requireKnownCodec(chunk.codec);
      const cursor = new Cursor(this.#file);
      // Some writers give 0 for a dictionary that is not there.
      cursor.skip(sizeOf(chunk.dictionary_page_offset || chunk.data_page_offset));
      const first = pages.length;
      let left = sizeOf(chunk.num_values);
      while (left > 0) {
        const page = readPage(cursor, chunk.codec, pages.length === first);
        if (page.kind !== 'dictionary') left -= page.count;
        this.#note(page);
        pages.push(page);
        await this.#context.reserveHeap(HEAP_PER_PAGE);
        await this.#context.pause();
      }
      if (left < 0)
        throw new Error(`expected as many values in the pages of ${describe(name)} as the footer gives`);
    }
    return pages;
  }

  /** Call between finding pages and opening them. */
  async makeRoom(): Promise<void> {
    for (const use of ['dictionary', 'data'] as const) {
      if (this.#largest[use] > this.#rooms[use].length)
        this.#rooms[use] = await this.#context.allocate(this.#largest[use]);
    }
    const windowBytes = zstdWindowBytes(this.#largest.zstd);
    await this.#context.reserveHeap(windowBytes - this.#windowBytes);
    this.#windowBytes = windowBytes;
  }

  /** Opens the pages of data in turn. Each is valid until the next. */
  async *read({ kind, definedLevel }: ParquetColumn, pages: readonly Page[]): AsyncGenerator<OpenPage> {
    let dictionary: OpenPage['dictionary'];
    for (const page of pages) {
      const { count, encoding } = page;
      const content = new Cursor(await this.#open(page));
      if (page.opensChunk) dictionary = undefined;
      if (page.kind === 'dictionary') {
        dictionary = { bytes: content.rest(), count };
        continue;
      }
      const levelBytes = new Cursor(page.stored);
      const levels = (which: 0 | 1, most: number): RunReader | undefined => {
        const ofVersion2 = levelBytes.take(page.levelBytes[which]);
        if (most === 0) return undefined;
        if (page.packsLevels[which])
          throw new Error('expected levels in runs, received the obsolete BIT_PACKED');
        const bytes = page.kind === 'version 2' ? ofVersion2 : content.take(content.integer(4));
        return new RunReader(bytes, 32 - Math.clz32(most));
      };
      const [repetitions, definitions] = [levels(0, kind === 'list' ? 1 : 0), levels(1, definedLevel)];
      yield { count, encoding, dictionary, repetitions, definitions, bytes: content.rest() };
    }
  }

  /** Gives what follows the levels of version 2. It is valid until the next page of its kind is opened. */
  async #open(page: Page): Promise<Uint8Array> {
    const { stored, checksum, codec, size, levelBytes } = page;
    if (checksum !== undefined && checksum >>> 0 !== (await checksumOf(stored, this.#context)))
      throw new Error('a page fails its CRC check');
    const content = stored.subarray(levelBytes[0] + levelBytes[1]);
    if (codec === 'UNCOMPRESSED') return content;
    return decompress(codec, content, this.#rooms[useOf(page)].subarray(0, size), this.#context);
  }

  #note(page: Page): void {
    this.#expandedBytes += page.size;
    requireWithinBodyLimit(this.#expandedBytes, 'Parquet pages', this.#context);
    if (page.codec === 'UNCOMPRESSED') return;
    this.#largest[useOf(page)] = Math.max(this.#largest[useOf(page)], page.size);
    if (page.codec === 'ZSTD') this.#largest.zstd = Math.max(this.#largest.zstd, page.size);
  }
}

function useOf({ kind }: Page): 'dictionary' | 'data' {
  return kind === 'dictionary' ? kind : 'data';
}

function readPage(cursor: Cursor, codec: string, opensChunk: boolean): Page {
  const bytes = cursor.bytes.subarray(cursor.at);
  checkThrift(bytes, MAX_HEADER_VALUES);
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  const header = parquetHeader(reader);
  cursor.skip(reader.offset);
  const { dictionary_page_header: dictionary, data_page_header: first, data_page_header_v2: second } = header;
  const details = dictionary ?? first ?? second;
  if (!details) throw new Error(`expected a page of data, received ${header.type}`);
  const levelBytes: Page['levelBytes'] =
    details === second
      ? [sizeOf(second.repetition_levels_byte_length), sizeOf(second.definition_levels_byte_length)]
      : [0, 0];
  return {
    kind: dictionary ? 'dictionary' : first ? 'version 1' : 'version 2',
    opensChunk,
    count: sizeOf(details.num_values),
    encoding: details.encoding,
    codec: details === second && second.is_compressed === false ? 'UNCOMPRESSED' : codec,
    stored: cursor.take(sizeOf(header.compressed_page_size)),
    checksum: header.crc,
    levelBytes,
    packsLevels: [first?.repetition_level_encoding, first?.definition_level_encoding].map(
      (each) => each === 'BIT_PACKED',
    ),
    size: sizeOf(header.uncompressed_page_size - levelBytes[0] - levelBytes[1]),
  };
}
