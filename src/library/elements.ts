// The elements of a program's matrix, on their way to the store or the engine, and back.

import type { MatrixArray, ShapedArray } from '../common/array.ts';
import type { DenseMatrix, MatrixInput, SparseMatrix } from '../common/inputs.ts';
import type { MatrixStreams } from '../common/matrix-file.ts';
import {
  downloaded,
  isSparseInput,
  readSparseOperand,
  type SparseOperand,
} from '../common/matrix-operands.ts';
import { owned, readMatrix } from '../common/operands.ts';
import type { SparseElements } from '../common/sparse.ts';
import { lengthOf } from '../common/vector.ts';
import { allocateArray } from '../formats/binary/elements.ts';
import { readSparse, type SparseMembers } from '../formats/binary/sparse-npz.ts';
import { type DecodeContext, Pacer } from '../formats/context.ts';
import { signedIntegers, sparseOf } from '../formats/sparse/entries.ts';

function newContext(): DecodeContext {
  const pacer = new Pacer();
  return {
    maxTextBytes: 0,
    allocate: async (bytes) => new Uint8Array(bytes),
    reserveHeap: async () => {},
    pause: () => pacer.pause(),
  };
}

/** Copies the input before it returns. With no `layout`, it keeps the one that it has. */
export async function elementsOf(
  input: MatrixInput | SparseMatrix,
  { columns, layout }: { columns?: number | undefined; layout?: 'dense' | 'sparse' | undefined },
): Promise<MatrixArray | SparseElements> {
  if (isSparseInput(input)) {
    const members = membersOf(readSparseOperand(input, columns));
    const array = await readSparse(
      members,
      { name: 'matrix', staysSparse: async () => layout !== 'dense' },
      newContext(),
    );
    return array.sparse ?? (array as MatrixArray);
  }
  const { shape, ...operand } = readMatrix(input, columns);
  const dense = { ...owned(operand), shape };
  return layout === 'sparse' ? sparseOf(dense, newContext()) : dense;
}

/** A program's arrays are read as a file's are, so they get the same checks and the same id. */
function membersOf({ rows, columns, indptr, indices, values }: SparseOperand): SparseMembers {
  const integers: Record<string, Int32Array> = { shape: Int32Array.of(rows, columns), indptr, indices };
  return {
    has: (member) => member in integers,
    word: async () => 'csr',
    numbers: async (): Promise<ShapedArray> => ({ ...values, shape: [lengthOf(values)] }),
    integers: async (member) => ({
      ...signedIntegers(new Uint8Array((integers[member] as Int32Array).buffer), 4),
      type: 'int32',
    }),
  };
}

export async function gather(matrix: MatrixStreams): Promise<DenseMatrix | SparseMatrix> {
  const { places, data } = matrix;
  const buffers: ArrayBuffer[] = [];
  for (const stream of places ? [places.indptr, places.indices, data] : [data]) {
    const bytes = await allocateArray(stream.size, 'matrix', newContext());
    let at = 0;
    for await (const chunk of stream.chunks()) {
      bytes.set(chunk, at);
      at += chunk.length;
    }
    buffers.push(bytes.buffer as ArrayBuffer);
  }
  return downloaded(matrix, buffers);
}
