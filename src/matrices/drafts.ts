// A draft is the temporary file of a store in progress. Its name claims its room under the disk limit.

import { randomBytes } from 'node:crypto';
import { lstat, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { unlessGone } from './failures.ts';
import { type Pause, pacedWrite } from './pacing.ts';

/** Each write renews a draft's time. Were a stalled one removed, its store would have to begin again. */
export const STALE_DRAFT_MS = 15 * 60_000;
const POLL_MS = 100;

export interface Draft {
  name: string;
  id: string;
  bytes: number;
}

export function newDraftName(id: string, bytes: number): string {
  return `.${id}.${bytes}.${randomBytes(8).toString('hex')}.tmp`;
}

export function draftsAmong(names: Iterable<string>): Draft[] {
  return [...names].flatMap((name) => {
    const [, id, bytes] = /^\.([0-9a-f]{64})\.(\d+)\.[0-9a-f]{16}\.tmp$/.exec(name) ?? [];
    return id ? [{ name, id, bytes: Number(bytes) }] : [];
  });
}

/** Says whether the draft is gone. A reader may lack the right to remove it, and must still serve. */
export function removeDraft(path: string): Promise<boolean> {
  return pacedWrite(() => unlessGone(unlink(path))).then(
    () => true,
    () => false,
  );
}

/** Gives the drafts that remain. */
export async function removeStaleDrafts(folder: string, drafts: readonly Draft[]): Promise<Draft[]> {
  const remaining: Draft[] = [];
  for (const draft of drafts) {
    const path = join(folder, draft.name);
    const isStale = Date.now() - ((await timeOf(path)) ?? Infinity) > STALE_DRAFT_MS;
    if (!isStale || !(await removeDraft(path))) remaining.push(draft);
  }
  return remaining;
}

/** Waits for a draft's writer to finish. One that writes nothing for `idleMs` is taken to be dead. */
export async function awaitOrRemoveDraft(path: string, idleMs: number, pause: Pause): Promise<void> {
  let written = await timeOf(path);
  for (let idle = 0; written !== undefined; idle += POLL_MS) {
    if (idle >= idleMs) return void (await removeDraft(path));
    await setTimeout(POLL_MS);
    await pause();
    const latest = await timeOf(path);
    if (latest !== written) [written, idle] = [latest, -POLL_MS];
  }
}

async function timeOf(path: string): Promise<number | undefined> {
  return (await unlessGone(lstat(path)))?.mtimeMs;
}
