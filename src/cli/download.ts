import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { lstat, rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { QdotError } from '../common/errors.ts';
import type { Stream } from '../common/matrix-file.ts';
import { FileError } from './failure.ts';

export type Save = (chunks: ReturnType<Stream['chunks']>) => Promise<void>;

/** Writes to a file, or with `-` to standard output. A file is replaced only by a download that is whole. */
export function saveTo(path: string): Save {
  if (path === '-' && process.stdout.isTTY)
    throw new QdotError('invalid_option', 'expected a file or a pipe for binary data, received a terminal');
  if (path === '-') return (chunks) => pipeline(chunks, process.stdout, { end: false });
  return async (chunks) => {
    // A device, a pipe or a link is written to, and not replaced.
    const isReplaced = (await lstat(path).catch(() => undefined))?.isFile() ?? true;
    const draft = isReplaced ? `${path}.${randomBytes(4).toString('hex')}.part` : path;
    const file = createWriteStream(draft);
    try {
      await pipeline(chunks, file);
      if (isReplaced) await rename(draft, path);
    } catch (error) {
      await new Promise((resolve) => file.close(resolve));
      if (isReplaced) await rm(draft, { force: true });
      const { syscall, message } = error as NodeJS.ErrnoException;
      throw syscall && syscall !== 'read' ? new FileError(path, message.split(/: |,/)[1] ?? message) : error;
    }
  };
}
