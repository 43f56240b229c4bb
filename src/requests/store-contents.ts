// A matrix to store: its elements in the layout that is asked for, its name and its labels.

import type { StoreRequest } from '../api/matrices.ts';
import { asMatrix, type MatrixArray, type MatrixToStore, type ShapedArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import { isJsonObject } from '../common/long-array.ts';
import type { MatrixSize, SparseElements } from '../common/sparse.ts';
import { DTYPE_BYTES } from '../common/vector.ts';
import type { DecodeContext } from '../formats/context.ts';
import { decodeArrays, type Input } from '../formats/decode.ts';
import { sparseOf } from '../formats/sparse/entries.ts';
import { type Contents, requestOf, requireColumnsIfRaw } from './contents.ts';
import { labelsInFile, labelsInJson } from './labels.ts';

export interface StoreOptions extends StoreRequest {
  /** With no layout, a sparse file stays sparse where this says no. By default the body limit decides. */
  fitsDense?: (size: MatrixSize) => boolean | Promise<boolean>;
}

/** `read` says how the file was read. */
export const storeContents: Contents<
  StoreOptions,
  { matrix: MatrixToStore<MatrixArray>; read: ShapedArray }
> = {
  names: ['matrix', 'labels'],
  soleName: 'matrix',
  soleAlso: ['labels', 'keepLabels', 'layout', 'name'],
  async decode(input, options, context) {
    const { layout, name, fitsDense = fitsInBody(context) } = options;
    const staysSparse = async (size: MatrixSize): Promise<boolean> =>
      layout ? layout === 'sparse' : !(await fitsDense(size));
    const request = requestOf('matrix', options.matrix, options, { kind: 'rows', staysSparse });
    const [array] = await decodeArrays(input, [request], context);
    requireColumnsIfRaw(array, options);
    const dense = array.sparse ? undefined : asMatrix(array, options.columns);
    const elements = dense
      ? layout === 'sparse'
        ? await sparseOf(dense, context)
        : dense
      : withColumns(array.sparse as SparseElements, options.columns);
    const labels = await labelsFor(input, dense ?? array, options, context);
    return { matrix: { ...elements, name, labels }, read: dense ?? array };
  },
};

export function fitsInBody({
  maxBodyBytes = Infinity,
  maxInflightBytes = Infinity,
}: Pick<DecodeContext, 'maxBodyBytes' | 'maxInflightBytes'>): (size: MatrixSize) => boolean {
  return ({ rows, columns, dtype }) =>
    rows * columns * DTYPE_BYTES[dtype] <= Math.min(maxBodyBytes, maxInflightBytes);
}

function withColumns(matrix: SparseElements, columns: number | undefined): SparseElements {
  if (columns === undefined || columns === matrix.columns) return matrix;
  const detail = `option columns is ${columns}, but the sparse matrix has ${matrix.columns}`;
  throw new QdotError('invalid_option', detail, { option: 'columns' });
}

async function labelsFor(
  input: Input,
  { readLabels, shape }: ShapedArray,
  { keepLabels, matrix }: StoreRequest,
  context: DecodeContext,
): Promise<string[] | undefined> {
  const file = input.form === 'parts' ? input.parts.get('labels') : undefined;
  const list = input.form === 'json' ? (input.members.get('labels') ?? undefined) : undefined;
  if (keepLabels) {
    if (file) return labelsInFile(file.bytes, shape.at(-2) ?? 1, context);
    if (list !== undefined) return labelsInJson(list, context);
    if (readLabels) return readLabels();
    const detail = 'option keepLabels: the matrix has no words or ids of its own, and no labels came with it';
    throw new QdotError('invalid_input', detail, { vector: 'labels', option: 'keepLabels' });
  }
  // A document from which the matrix is picked may have any other keys.
  const isPicked =
    input.form === 'json' && (matrix !== 'matrix' || isJsonObject(input.members.get('matrix')));
  if (keepLabels === false || isPicked || (!file && list === undefined)) return undefined;
  throw new QdotError(
    'invalid_option',
    'labels came with the matrix, but nothing says whether to keep them',
    {
      option: 'keepLabels',
      remedies: [{ keepLabels: true }, { keepLabels: false }],
    },
  );
}
