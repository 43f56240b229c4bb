import { describe } from './describe.ts';
import { QdotError } from './errors.ts';

export function isId(text: string): boolean {
  return /^[0-9a-f]{64}$/.test(text);
}

export function notFound(id: string): QdotError {
  const detail = isId(id)
    ? `no matrix is stored under the id ${id}`
    : `expected 64 lowercase hexadecimal digits for a matrix's id, received ${describe(id)}`;
  return new QdotError('matrix_not_found', detail);
}
