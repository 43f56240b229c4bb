import { createHash } from 'node:crypto';
import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, lstat, open } from 'node:fs/promises';
import { join } from 'node:path';
import { isId, notFound } from '../common/matrix-id.ts';
import { damaged, unlessGone } from './failures.ts';
import {
  arrayBytes,
  FORMAT_VERSIONS,
  type FormatVersion,
  fileBytes,
  fileNameOf,
  HEADER_BYTES,
  headerOf,
  layoutIn,
  type MatrixInfo,
} from './format.ts';
import { pacedRead, pacedWrite, SLICE_BYTES } from './pacing.ts';

/** Should the entry be swapped after its check, no link is followed and no pipe is waited for. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

/** The file of one id, which may or may not exist. This is the one place where an id becomes a path. */
export class StoredFile {
  readonly id: string;
  readonly #folder: string;

  constructor(folder: string, id: string) {
    if (!isId(id)) throw notFound(id);
    this.id = id;
    this.#folder = folder;
  }

  pathOf(format: FormatVersion): string {
    return join(this.#folder, fileNameOf(this.id, format));
  }

  stat(): Promise<BigIntStats> {
    return this.#inAnyFormat((format) => lstat(this.pathOf(format), { bigint: true }));
  }

  /** Changes whenever the file is written to or replaced. */
  async version(): Promise<string> {
    const stats = await this.stat();
    if (!stats.isFile())
      throw damaged(this.id, 'expected a regular file, found a link, a folder or the like');
    return [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
  }

  /** It stays readable until it is closed, even if it is deleted. */
  open(): Promise<OpenFile> {
    return this.#inAnyFormat(
      async (format) => new OpenFile(this.id, await open(this.pathOf(format), READ_FLAGS), format),
    );
  }

  async use<Result>(work: (file: OpenFile) => Promise<Result>): Promise<Result> {
    const file = await this.open();
    try {
      return await work(file);
    } finally {
      await file.close();
    }
  }

  /** An id does not tell its format. */
  async #inAnyFormat<Result extends object>(
    work: (format: FormatVersion) => Promise<Result>,
  ): Promise<Result> {
    for (const format of FORMAT_VERSIONS) {
      const result = await unlessGone(work(format));
      if (result) return result;
    }
    throw notFound(this.id);
  }
}

export class OpenFile {
  readonly #id: string;
  readonly #handle: FileHandle;
  readonly #format: FormatVersion;

  constructor(id: string, handle: FileHandle, format: FormatVersion) {
    this.#id = id;
    this.#handle = handle;
    this.#format = format;
  }

  /** Checks the header and the length, but not the elements. */
  async describe(): Promise<MatrixInfo> {
    const header = Buffer.alloc(HEADER_BYTES[this.#format]);
    await this.#fill(header, 0);
    const layout = layoutIn(header, this.#format);
    if (!layout) throw damaged(this.#id, `its header is not that of format version ${this.#format}`);
    const { size } = await this.#orNotFound(this.#handle.stat());
    if (size !== fileBytes(layout))
      throw damaged(this.#id, `expected a file of ${fileBytes(layout)} bytes, found ${size}`);
    return { id: this.#id, ...layout };
  }

  /** Checks the hash of the very bytes that it puts into `arrays`, if those are given. */
  async check(info: MatrixInfo, arrays: readonly Uint8Array[] = []): Promise<void> {
    const header = headerOf(info);
    const hash = createHash('sha256').update(header);
    let scratch: Uint8Array | undefined;
    let position = header.length;
    for (const [at, length] of [...arrayBytes(info), info.labelBytes ?? 0].entries()) {
      for (let start = 0; start < length; start += SLICE_BYTES) {
        let slice = arrays[at]?.subarray(start, start + SLICE_BYTES);
        if (!slice) {
          scratch ??= new Uint8Array(Math.min(fileBytes(info), SLICE_BYTES));
          slice = scratch.subarray(0, length - start);
        }
        await pacedRead(() => this.#fill(slice, position + start));
        hash.update(slice);
      }
      position += length;
    }
    const found = hash.digest('hex');
    if (found !== this.#id) throw damaged(this.#id, `expected its id for its SHA-256, found ${found}`);
  }

  async read(position: number, length: number): Promise<Buffer> {
    const bytes = Buffer.alloc(length);
    await pacedRead(() => this.#fill(bytes, position));
    return bytes;
  }

  sync(): Promise<void> {
    return pacedWrite(() => this.#handle.sync());
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  async #fill(target: Uint8Array, position: number): Promise<void> {
    for (let filled = 0; filled < target.length; ) {
      const reading = this.#handle.read(target, filled, target.length - filled, position + filled);
      const { bytesRead } = await this.#orNotFound(reading);
      if (bytesRead === 0) throw damaged(this.#id, `its file ends early, after ${position + filled} bytes`);
      filled += bytesRead;
    }
  }

  /** Over NFS, a file that another machine deletes is lost to those who have it open. */
  async #orNotFound<Result extends object>(work: Promise<Result>): Promise<Result> {
    const result = await unlessGone(work);
    if (!result) throw notFound(this.#id);
    return result;
  }
}
