// Keeps the data folder, which other replicas also write to, under its limit.
//
// A count lists the whole folder, so it is spared while no one else has changed the folder. To tell that, each
// change of ours ends by setting the folder's time to a random mark, which any other change replaces. The time
// that the system sets would not do, since two changes in one tick of its clock get the same.

import { lstat, open, readdir, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { QdotError } from '../common/errors.ts';
import { draftsAmong, removeDraft, removeStaleDrafts, STALE_DRAFT_MS } from './drafts.ts';
import { unlessGone } from './failures.ts';
import { fileNamesOf, idIn } from './format.ts';
import { pacedRead, pacedWrite } from './pacing.ts';

/** A file may grow in place, as one does that is being copied in, and that leaves the folder's time alone. */
export const RECOUNT_MS = 60_000;
/** Another's change is missed if it falls within one of ours, so only this share of the room is taken uncounted. */
const UNCOUNTED_SHARE = 1 / 16;
/** Times are set in whole microseconds. */
const MARK_PRECISION_MS = 0.005;

interface Count {
  storedBytes: number;
  /** At their final sizes. */
  draftBytes: number;
}

export class DiskLimit {
  readonly #path: string;
  readonly #maxBytes: number;
  readonly #oneAtATime = pLimit(1);
  /** The sizes of the matrices' files by name, all taken since `#sizesSince`. */
  #sizes = new Map<string, number>();
  #sizesSince: number = -Infinity;
  /** What may still be claimed with no count. */
  #spareBytes: number = 0;
  /** Undefined where the folder's time cannot be set, which takes its owner. Every claim then counts. */
  #mark: number | undefined;

  constructor(path: string, maxBytes: number) {
    this.#path = path;
    this.#maxBytes = maxBytes;
  }

  /**
   * Creates the draft, and throws if that takes the folder past its limit. It claims first and counts after,
   * so of two replicas that race, at least one sees the other. The file of `id` is about to be replaced.
   */
  claim(draftPath: string, id: string, bytes: number): Promise<void> {
    return this.#oneAtATime(async () => {
      await this.#marked(async () => (await open(draftPath, 'wx')).close());
      if (bytes <= this.#spareBytes && !this.#isRecountDue) {
        this.#spareBytes -= bytes;
        return;
      }
      try {
        this.#spareBytes = 0;
        this.#spareBytes = UNCOUNTED_SHARE * (await this.#roomLeft(id, bytes));
      } catch (error) {
        // Before the next claim counts it.
        await removeDraft(draftPath);
        throw error;
      }
    });
  }

  /** Puts the file of `id` in place or removes it, in a way that calls for no new count. */
  change<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    return this.#oneAtATime(() => {
      for (const name of fileNamesOf(id)) this.#sizes.delete(name);
      return this.#marked(work);
    });
  }

  /** All that counts against the limit now. */
  usedBytes(): Promise<number> {
    return this.#oneAtATime(async () => {
      const sizesSince = this.#sizesSince;
      const count = await this.#count();
      // A count of all sizes puts off the next claim's, so it must pass on what it has learnt.
      if (this.#sizesSince !== sizesSince) this.#spareBytes = 0;
      return count.storedBytes + count.draftBytes;
    });
  }

  get #isRecountDue(): boolean {
    return performance.now() - this.#sizesSince > RECOUNT_MS;
  }

  async #roomLeft(id: string, claimedBytes: number): Promise<number> {
    const started = performance.now();
    let count = await this.#count(id);
    if (this.#roomAfter(count) < 0 && this.#sizesSince < started) {
      // A refusal must not rest on an old size.
      this.#sizesSince = -Infinity;
      count = await this.#count(id);
    }
    if (this.#roomAfter(count) < 0) throw this.#refusal(claimedBytes, count);
    return this.#roomAfter(count);
  }

  #roomAfter({ storedBytes, draftBytes }: Count): number {
    return this.#maxBytes - storedBytes - draftBytes;
  }

  #marked<Result>(work: () => Promise<Result>): Promise<Result> {
    return pacedWrite(async () => {
      if (!(await this.#hasOurMark())) this.#spareBytes = 0;
      const result = await work();
      const mark = Date.now() - 1000 * Math.random();
      this.#mark = await utimes(this.#path, mark / 1000, mark / 1000).then(
        () => mark,
        () => undefined,
      );
      return result;
    });
  }

  async #hasOurMark(): Promise<boolean> {
    if (this.#mark === undefined) return false;
    return Math.abs((await stat(this.#path)).mtimeMs - this.#mark) < MARK_PRECISION_MS;
  }

  async #count(replacedId?: string): Promise<Count> {
    const list = (): Promise<string[]> => pacedRead(() => readdir(this.#path));
    const earlier = await list();
    // One listing can miss both names of a file that is renamed meanwhile. Two cannot.
    const later = (await this.#hasOurMark()) ? earlier : await list();
    const others = await this.#updateSizes(later === earlier ? earlier : new Set([...earlier, ...later]));

    const count = { storedBytes: 0, draftBytes: 0 };
    for (const size of this.#sizes.values()) count.storedBytes += size;
    for (const name of replacedId ? fileNamesOf(replacedId) : [])
      count.storedBytes -= this.#sizes.get(name) ?? 0;
    for (const { name, id, bytes } of await removeStaleDrafts(this.#path, draftsAmong(others))) {
      const wasRenamed = fileNamesOf(id).some((file) => this.#sizes.has(file)) && !later.includes(name);
      if (!wasRenamed) count.draftBytes += bytes;
    }
    return count;
  }

  /** Looks only at the files that are new to it. Gives the names that it did not know. */
  async #updateSizes(names: Iterable<string>): Promise<string[]> {
    const [known, since] = this.#isRecountDue
      ? [new Map<string, number>(), performance.now()]
      : [this.#sizes, this.#sizesSince];
    const sizes = new Map<string, number>();
    const unknown: string[] = [];
    for (const name of names) {
      const size = known.get(name);
      if (size === undefined) unknown.push(name);
      else sizes.set(name, size);
    }
    for (const name of unknown.filter(idIn)) {
      const stats = await unlessGone(lstat(join(this.#path, name)));
      if (stats) sizes.set(name, stats.size);
    }
    [this.#sizes, this.#sizesSince] = [sizes, since];
    return unknown;
  }

  #refusal(bytes: number, { storedBytes, draftBytes }: Count): QdotError {
    const unfinished = draftBytes - bytes;
    const sentences = [
      `the matrix needs ${bytes} bytes on disk, and ${storedBytes + unfinished} of the ${this.#maxBytes} allowed are taken`,
      unfinished > 0 &&
        `Unfinished stores hold ${unfinished} of them, and one that was cut short lets go within ${STALE_DRAFT_MS / 60_000} minutes`,
      storedBytes > 0 ? 'Delete a matrix, or raise QDOT_MAX_DATA_BYTES' : 'Raise QDOT_MAX_DATA_BYTES',
    ];
    return new QdotError('storage_full', sentences.filter(Boolean).join('. '));
  }
}
