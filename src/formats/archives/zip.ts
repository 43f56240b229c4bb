// yauzl reads the directory. The data is read here, so that a stored member is never copied.

import { createInflateRaw } from 'node:zlib';
import { type Entry, fromBufferPromise, getFileNameLowLevel, type ZipFile } from 'yauzl';
import { describe } from '../../common/describe.ts';
import type { ArrayName } from '../../common/problems.ts';
import { allocateArray } from '../binary/elements.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { blaming, invalidFile } from '../damage.ts';
import { checksumOf, inflatedSlices, MAX_DEFLATE_RATIO, SLICE_BYTES } from './inflate.ts';

const MAX_MEMBERS = 10_000;
const VALID_NPZ = 'in a valid .npz file';
const STORED = 0;
const DEFLATED = 8;
/** What yauzl keeps of an entry, and of each extra field in it, rounded up. */
const OBJECT_BYTES = 512;

export class ZipArchive {
  readonly entries: Entry[] = [];
  readonly #bytes: Uint8Array;
  readonly #zip: ZipFile;
  readonly #context: DecodeContext;

  private constructor(bytes: Uint8Array, zip: ZipFile, context: DecodeContext) {
    this.#bytes = bytes;
    this.#zip = zip;
    this.#context = context;
  }

  static open(bytes: Uint8Array, name: ArrayName, context: DecodeContext): Promise<ZipArchive> {
    return blaming(name, VALID_NPZ, async () => {
      // Nothing is extracted, so a name such as W:0 or /layer/w is harmless. yauzl would refuse it as a path.
      const zip = await fromBufferPromise(bufferOf(bytes), { decodeStrings: false });
      if (zip.entryCount > MAX_MEMBERS) {
        throw new Error(`expected at most ${MAX_MEMBERS} members, received ${zip.entryCount}`);
      }
      const archive = new ZipArchive(bytes, zip, context);
      for await (const entry of zip.eachEntry()) {
        const textBytes = entry.fileNameLength + entry.extraFieldLength + entry.fileCommentLength;
        await context.reserveHeap(OBJECT_BYTES * (1 + entry.extraFields.length) + 3 * textBytes);
        const { generalPurposeBitFlag: flags, fileNameRaw, extraFields } = entry;
        entry.fileName = getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
        archive.entries.push(entry);
        await context.pause();
      }
      return archive;
    });
  }

  /** `checkStart` sees up to `startBytes` of a compressed member before there is room made for all of it. */
  read(
    entry: Entry,
    name: ArrayName,
    startBytes: number = 0,
    checkStart?: (start: Uint8Array) => void,
  ): Promise<Uint8Array> {
    return blaming(name, VALID_NPZ, async () => {
      const { compressionMethod: method, compressedSize, uncompressedSize: size } = entry;
      const member = describe(entry.fileName);
      if (entry.isEncrypted() || (method !== STORED && method !== DEFLATED)) {
        const received = entry.isEncrypted() ? 'encryption' : `compression method ${method}`;
        throw new Error(`expected ${member} to be stored or deflated, received ${received}`);
      }
      const { fileDataStart } = await this.#zip.readLocalFileHeaderPromise(entry, { minimal: true });
      let data = this.#bytes.subarray(fileDataStart, fileDataStart + compressedSize);
      if (method === DEFLATED) {
        if (size > compressedSize * MAX_DEFLATE_RATIO) {
          throw new Error(`${member} claims ${size} bytes, which ${compressedSize} cannot inflate to`);
        }
        checkStart?.(await this.#inflate(data, new Uint8Array(Math.min(size, startBytes)), size));
        data = await this.#inflate(data, await allocateArray(size, name, this.#context), size);
      }
      if ((await checksumOf(data, this.#context)) !== entry.crc32)
        throw new Error(`${member} fails its CRC check`);
      return data;
    });
  }

  /** Fills `target` from the start of a member that should inflate to `size` bytes. */
  async #inflate(deflated: Uint8Array, target: Uint8Array, size: number): Promise<Uint8Array> {
    const inflater = createInflateRaw({ chunkSize: SLICE_BYTES });
    let length = 0;
    for await (const slice of inflatedSlices(deflated, inflater, this.#context)) {
      if (length + slice.length > size) throw new Error(`expected a member of ${size} bytes, received more`);
      target.set(slice.subarray(0, target.length - length), length);
      length += slice.length;
      if (target.length < size && length >= target.length) return target;
    }
    if (length < size) throw new Error(`expected a member of ${size} bytes, received ${length}`);
    return target;
  }
}

export function invalidNpz(name: ArrayName, fault: string): Error {
  return invalidFile(name, VALID_NPZ, fault);
}
