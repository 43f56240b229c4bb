import { randomBytes } from 'node:crypto';
import { constants, createWriteStream } from 'node:fs';
import { access, lstat, rename, rm, stat } from 'node:fs/promises';
import { dirname, extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { formatNumber } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { invalidOption } from '../common/given-options.ts';
import type { Stream } from '../common/matrix-file.ts';
import { npyHeader } from '../common/npy-start.ts';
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
      throw unwritable(path, error);
    }
  };
}

const TEXT_EXTENSIONS = ['.txt', '.csv'];
const LINES_PER_CHUNK = 4096;

/** For --out: .npy, or text with every digit. A path that cannot be written fails now, and not after long work. */
export async function saveNumbersTo(path: string): Promise<(numbers: Float64Array) => Promise<void>> {
  const extension = extname(path).toLowerCase();
  const isText = TEXT_EXTENSIONS.includes(extension);
  if (path === '' || !(isText || extension === '.npy' || extension === ''))
    throw invalidOption('out', 'the name of a .npy, .txt or .csv file', path);
  const save = saveTo(path);
  if (path !== '-') await requireWritable(path);
  return (numbers) =>
    save(
      isText
        ? linesOf(numbers)
        : [
            npyHeader('<f8', [numbers.length]),
            new Uint8Array(numbers.buffer, numbers.byteOffset, numbers.byteLength),
          ],
    );
}

function* linesOf(numbers: Float64Array): Generator<Uint8Array> {
  for (let first = 0; first < numbers.length; first += LINES_PER_CHUNK) {
    const lines = Array.from(
      numbers.subarray(first, first + LINES_PER_CHUNK),
      (number) => `${formatNumber(number)}\n`,
    );
    yield Buffer.from(lines.join(''));
  }
}

async function requireWritable(path: string): Promise<void> {
  const found = await stat(path).catch(() => undefined);
  if (found?.isDirectory() || path.endsWith('/'))
    throw new FileError(path, 'expected a file, received a directory');
  await access(found && !found.isFile() ? path : `${dirname(path)}/.`, constants.W_OK).catch(
    (error: unknown) => {
      throw unwritable(path, error);
    },
  );
}

function unwritable(path: string, error: unknown): unknown {
  const { syscall, message } = error as NodeJS.ErrnoException;
  return syscall && syscall !== 'read' ? new FileError(path, message.split(/: |,/)[1] ?? message) : error;
}
