import { QdotError } from '../common/errors.ts';

/** No room on the disk, in the user's quota, or under the limit on one file's size. */
const NO_ROOM = ['ENOSPC', 'EDQUOT', 'EFBIG'];

export function errnoOf(error: unknown): string | undefined {
  return error instanceof Error && 'syscall' in error ? (error as NodeJS.ErrnoException).code : undefined;
}

/** Whether the disk is full, or the folder is at its limit. */
export function isOutOfRoom(error: unknown): boolean {
  return hasCode(error, 'storage_full') || NO_ROOM.includes(errnoOf(error) ?? '');
}

export function damaged(id: string, fault: string): QdotError {
  return new QdotError('damaged_matrix', `matrix ${id} is damaged: ${fault}. Store it again, or delete it`);
}

export function unlabelled(id: string): QdotError {
  return new QdotError('no_labels', `matrix ${id} has no labels; store it with keepLabels to keep them`);
}

export function hasCode(error: unknown, ...codes: QdotError['code'][]): error is QdotError {
  return error instanceof QdotError && codes.includes(error.code);
}

/** Words a failed system call for the caller. The server's paths stay in `cause`. */
export async function withStorageErrors<Result>(action: string, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (cause) {
    const errno = errnoOf(cause);
    if (errno === undefined) throw cause;
    const isFull = isOutOfRoom(cause);
    const reason = isFull
      ? 'the disk has no room'
      : ((cause as Error).message.split(/: |,/)[1] ?? 'it failed');
    const detail = `could not ${action}: ${reason} (${errno})`;
    throw new QdotError(isFull ? 'storage_full' : 'storage_failed', detail, {}, { cause });
  }
}

/** Another replica may remove any file at any moment. */
export async function unlessGone<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (errnoOf(error) === 'ENOENT' || errnoOf(error) === 'ESTALE') return undefined;
    throw error;
  }
}
