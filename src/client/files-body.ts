import { QdotError } from '../errors.ts';
import { describe } from '../formats/describe.ts';
import { HEAD_BYTES, wholeBodyType } from './file-type.ts';

/** One file as the whole body, or two as the parts x and y. No file is copied. */
export async function filesBody(x: Blob, y: Blob | undefined, format?: string): Promise<Blob | FormData> {
  requireBlob(x, 'x');
  if (y === undefined) {
    const hints = { name: nameOf(x) ?? '', label: x.type, format };
    return x.slice(0, x.size, wholeBodyType(await headOf(x), hints));
  }
  requireBlob(y, 'y');
  const body = new FormData();
  body.append('x', x, nameOf(x) ?? 'x');
  body.append('y', y, nameOf(y) ?? 'y');
  return body;
}

function nameOf(file: Blob): string | undefined {
  return (file as Partial<File>).name || undefined;
}

async function headOf(file: Blob): Promise<Uint8Array> {
  try {
    return new Uint8Array(await file.slice(0, HEAD_BYTES).arrayBuffer());
  } catch (cause) {
    const message = `cannot read ${describe(nameOf(file) ?? 'x')}: ${(cause as Error).message}`;
    throw new QdotError('invalid_input', message, { vector: 'x' }, { cause });
  }
}

function requireBlob(file: Blob, vector: 'x' | 'y'): void {
  // Not instanceof, which a file from another frame fails.
  if (typeof file?.arrayBuffer === 'function' && typeof file.slice === 'function') return;
  const message = `expected a File or Blob for ${vector}, received ${describe(file)}`;
  throw new QdotError('invalid_input', message, { vector });
}
