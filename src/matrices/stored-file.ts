import { createHash } from 'node:crypto';
import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, lstat, open } from 'node:fs/promises';
import { join } from 'node:path';
import { isId, notFound } from '../common/matrix-id.ts';
import { SLICE_BYTES } from './encode.ts';
import { damaged, unlessGone } from './failures.ts';
import {
  elementBytes,
  fileBytes,
  fileNameOf,
  HEADER_BYTES,
  headerOf,
  layoutIn,
  type MatrixInfo,
} from './format.ts';
import { pacedRead, pacedWrite } from './pacing.ts';

/** Should the entry be swapped after its check, no link is followed and no pipe is waited for. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

/** The file of one id, which may or may not exist. This is the one place where an id becomes a path. */
export class StoredFile {
  readonly id: string;
  readonly path: string;

  constructor(folder: string, id: string) {
    if (!isId(id)) throw notFound(id);
    this.id = id;
    this.path = join(folder, fileNameOf(id));
  }

  stat(): Promise<BigIntStats> {
    return this.#orNotFound(lstat(this.path, { bigint: true }));
  }

  /** Changes whenever the file is written to or replaced. */
  async version(): Promise<string> {
    const stats = await this.stat();
    if (!stats.isFile())
      throw damaged(this.id, 'expected a regular file, found a link, a folder or the like');
    return [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
  }

  /** Checks the header and the length, but not the elements. */
  describe(): Promise<MatrixInfo> {
    return this.#withHandle(async (handle) => {
      const header = Buffer.alloc(HEADER_BYTES);
      await this.#fill(handle, header, 0);
      const layout = layoutIn(header);
      if (!layout) throw damaged(this.id, 'its header is not that of format version 1');
      const { size } = await handle.stat();
      if (size !== fileBytes(layout))
        throw damaged(this.id, `expected a file of ${fileBytes(layout)} bytes, found ${size}`);
      return { id: this.id, ...layout };
    });
  }

  /** Checks the hash of the very bytes that it puts into `elements`, if that is given. */
  read(info: MatrixInfo, elements?: Uint8Array): Promise<void> {
    return this.#withHandle(async (handle) => {
      const hash = createHash('sha256').update(headerOf(info));
      const length = elementBytes(info);
      const scratch = new Uint8Array(elements ? 0 : Math.min(length, SLICE_BYTES));
      for (let start = 0; start < length; start += SLICE_BYTES) {
        const slice = elements?.subarray(start, start + SLICE_BYTES) ?? scratch.subarray(0, length - start);
        await pacedRead(() => this.#fill(handle, slice, HEADER_BYTES + start));
        hash.update(slice);
      }
      const found = hash.digest('hex');
      if (found !== this.id) throw damaged(this.id, `expected its id for its SHA-256, found ${found}`);
    });
  }

  sync(): Promise<void> {
    return this.#withHandle((handle) => pacedWrite(() => handle.sync()));
  }

  async #fill(handle: FileHandle, target: Uint8Array, position: number): Promise<void> {
    for (let filled = 0; filled < target.length; ) {
      const { bytesRead } = await handle.read(target, filled, target.length - filled, position + filled);
      if (bytesRead === 0) throw damaged(this.id, `its file ends early, after ${position + filled} bytes`);
      filled += bytesRead;
    }
  }

  async #withHandle<Result>(work: (handle: FileHandle) => Promise<Result>): Promise<Result> {
    const handle = await this.#orNotFound(open(this.path, READ_FLAGS));
    try {
      return await this.#orNotFound(work(handle));
    } finally {
      await handle.close();
    }
  }

  async #orNotFound<Result>(work: Promise<Result>): Promise<Result> {
    const outcome = await unlessGone(work.then((result) => ({ result })));
    if (!outcome) throw notFound(this.id);
    return outcome.result;
  }
}
