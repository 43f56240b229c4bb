// A draft is the temporary file of a store in progress. Its name claims its room under the disk limit.

import { randomBytes } from 'node:crypto';
import { lstat, readdir, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { unlessGone } from './failures.ts';
import { fileNameOf, idsAmong } from './format.ts';

/** Each write renews a draft's time. Were a stalled one removed, its store would fail unacknowledged. */
export const STALE_DRAFT_MS = 15 * 60_000;

interface Draft {
  name: string;
  id: string;
  bytes: number;
}

export function newDraftName(id: string, bytes: number): string {
  return `.${id}.${bytes}.${randomBytes(8).toString('hex')}.tmp`;
}

function draftsAmong(names: Iterable<string>): Draft[] {
  return [...names].flatMap((name) => {
    const [, id, bytes] = /^\.([0-9a-f]{64})\.(\d+)\.[0-9a-f]{16}\.tmp$/.exec(name) ?? [];
    return id ? [{ name, id, bytes: Number(bytes) }] : [];
  });
}

export async function removeStaleDrafts(folder: string): Promise<void> {
  for (const { name } of draftsAmong(await readdir(folder))) {
    const path = join(folder, name);
    const stats = await unlessGone(lstat(path));
    // A reader may lack the right to remove it, and must still serve.
    if (stats && Date.now() - stats.mtimeMs > STALE_DRAFT_MS) await unlink(path).catch(() => {});
  }
}

/** The bytes of all matrices but `replacedId`, and of all drafts once they are complete. */
export async function claimedBytes(folder: string, replacedId: string): Promise<number> {
  // One listing can miss both names of a file that is renamed meanwhile. Two cannot.
  const earlier = await readdir(folder);
  const later = new Set(await readdir(folder));
  const names = new Set([...earlier, ...later]);
  let total = 0;
  for (const { name, id, bytes } of draftsAmong(names)) {
    const wasRenamed = !later.has(name) && names.has(fileNameOf(id));
    if (!wasRenamed) total += bytes;
  }
  for (const id of idsAmong(names)) {
    if (id !== replacedId) total += (await unlessGone(lstat(join(folder, fileNameOf(id)))))?.size ?? 0;
  }
  return total;
}
