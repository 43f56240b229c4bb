import { access, constants, lstat, mkdir, open, readdir, rename, rmdir, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { DiskLimit } from './disk-limit.ts';
import { awaitOrRemoveDraft, draftsAmong, newDraftName, removeDraft, removeStaleDrafts } from './drafts.ts';
import { errnoOf, isOutOfRoom, unlessGone } from './failures.ts';
import {
  FORMAT_VERSIONS,
  type FormatVersion,
  fileBytes,
  fileNamesOf,
  formatVersionOf,
  idIn,
  type MatrixInfo,
} from './format.ts';
import { type Pause, pacedRead, pacedWrite } from './pacing.ts';
import { StoredFile } from './stored-file.ts';

const WRITE_ATTEMPTS = 3;
/** How long a draft that is in the way may lie untouched before it is removed. */
const DEAD_DRAFT_MS = 1000;
/** The same, once another replica has shown that it is at work by removing a draft of ours. */
const SLOW_DRAFT_MS = 60_000;

/** The folder of matrices, which other processes may share. A change is durable once its call returns. */
export class DataFolder {
  readonly #path: string;
  readonly #limit: DiskLimit;
  readonly #writesById = new KeyedQueue();

  static async open(given: string, maxBytes: number): Promise<DataFolder> {
    const path = resolve(given);
    const firstMade = await mkdir(path, { recursive: true });
    // A new folder's own name is an entry of its parent.
    for (let made = path; firstMade && made.length >= firstMade.length; made = dirname(made))
      await syncFolder(dirname(made));
    await access(path, constants.R_OK | constants.X_OK);
    await removeStaleDrafts(path, draftsAmong(await readdir(path)));
    return new DataFolder(path, maxBytes);
  }

  private constructor(path: string, maxBytes: number) {
    this.#path = path;
    this.#limit = new DiskLimit(path, maxBytes);
  }

  file(id: string): StoredFile {
    return new StoredFile(this.#path, id);
  }

  async ids(): Promise<string[]> {
    return (await this.#names()).flatMap((name) => idIn(name) ?? []);
  }

  usedBytes(): Promise<number> {
    return this.#limit.usedBytes();
  }

  requireWritable(): Promise<void> {
    return access(this.#path, constants.W_OK);
  }

  /** Repeats of one matrix take turns, so that only the first needs room. */
  put(info: MatrixInfo, slices: () => Iterable<Uint8Array>, pause: Pause): Promise<void> {
    return this.#writesById.run(info.id, async () => {
      let idleMs = DEAD_DRAFT_MS;
      for (let attempt = 1; !(await this.#syncIfWhole(info.id)); attempt++) {
        try {
          await this.#write(info, slices(), pause);
          break;
        } catch (error) {
          if (attempt === WRITE_ATTEMPTS) throw error;
          // Another replica took our draft for a dead one.
          if (errnoOf(error) === 'ENOENT' || errnoOf(error) === 'ESTALE') idleMs = SLOW_DRAFT_MS;
          else if (!isOutOfRoom(error) || !(await this.#clearNeedlessDrafts(info.id, idleMs, pause)))
            throw error;
        }
      }
      await syncFolder(this.#path);
    });
  }

  async remove(id: string): Promise<void> {
    const file = this.file(id);
    await file.stat();
    await this.#limit.change(id, () => removeFile(file));
    await syncFolder(this.#path);
  }

  #names(): Promise<string[]> {
    return pacedRead(() => readdir(this.#path));
  }

  /** Whoever put the file there may not have synced it. One that cannot be read is written anew. */
  async #syncIfWhole(id: string): Promise<boolean> {
    const file = this.file(id);
    try {
      await file.version();
      await file.use(async (opened) => {
        await opened.check(await opened.describe());
        await opened.sync();
      });
      return true;
    } catch {
      return false;
    }
  }

  async #write(info: MatrixInfo, slices: Iterable<Uint8Array>, pause: Pause): Promise<void> {
    const bytes = fileBytes(info);
    const draft = join(this.#path, newDraftName(info.id, bytes));
    try {
      await this.#limit.claim(draft, info.id, bytes);
      const handle = await open(draft, 'r+');
      try {
        for (const slice of slices) {
          await pacedWrite(() => handle.writeFile(slice));
          await pause();
        }
        await pacedWrite(() => handle.sync());
      } finally {
        await handle.close();
      }
      const [file, format] = [this.file(info.id), formatVersionOf(info)];
      await this.#limit.change(info.id, async () => {
        await rename(draft, file.pathOf(format));
        // What lies under the id's other name has another hash, and could hide this file.
        await removeFile(file, format);
      });
    } catch (error) {
      // The first failure is the one to report. A draft that stays goes once it is stale.
      await removeDraft(draft);
      throw error;
    }
  }

  /**
   * A store that was killed leaves its draft, whose room the retry may need. No one loses by the removal of a
   * draft of this matrix or of one that is stored. Says whether there was any such draft.
   */
  async #clearNeedlessDrafts(id: string, idleMs: number, pause: Pause): Promise<boolean> {
    const names = await this.#names();
    const needless = draftsAmong(names).filter(
      (draft) => draft.id === id || fileNamesOf(draft.id).some((name) => names.includes(name)),
    );
    await Promise.all(needless.map(({ name }) => awaitOrRemoveDraft(join(this.#path, name), idleMs, pause)));
    return needless.length > 0;
  }
}

async function removeFile(file: StoredFile, spared?: FormatVersion): Promise<void> {
  for (const format of FORMAT_VERSIONS) {
    const path = file.pathOf(format);
    const stats = format === spared ? undefined : await unlessGone(lstat(path));
    if (stats) await unlessGone((stats.isDirectory() ? rmdir : unlink)(path));
  }
}

async function syncFolder(path: string): Promise<void> {
  const handle = await open(path, 'r');
  try {
    await pacedWrite(() => handle.sync());
  } finally {
    await handle.close();
  }
}

/** Runs the work of each key one at a time, in order of arrival. */
class KeyedQueue {
  readonly #tails = new Map<string, Promise<unknown>>();

  async run<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const turn = (this.#tails.get(key) ?? Promise.resolve()).then(work, work);
    this.#tails.set(key, turn);
    try {
      return await turn;
    } finally {
      if (this.#tails.get(key) === turn) this.#tails.delete(key);
    }
  }
}
