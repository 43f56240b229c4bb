// The arrays that each operation takes, and how they are decoded from an input.

import type { FileOptions, PairOptions } from '../api/options.ts';
import {
  asMatrix,
  asRows,
  formatShape,
  type MatrixArray,
  requireLikeShapes,
  requireOneVector,
  requireSameRows,
  type ShapedArray,
} from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import type { ArrayName } from '../common/problems.ts';
import { lengthOf } from '../common/vector.ts';
import type { DecodeContext } from '../formats/context.ts';
import { decodeArrays, type Input } from '../formats/decode.ts';
import type { ArrayRequest } from '../formats/wanted.ts';

/** What an input holds beside options. */
export interface Contents<Options, Arrays> {
  /** The form parts or JSON keys that are data. Any other is an option. */
  names: readonly string[];
  /** The name of an array that may come under any name, or as a bare JSON array, if it comes alone. */
  soleName?: ArrayName;
  /** Names with a meaning of their own, under which a lone array is still `soleName`. */
  soleAlso?: readonly string[];
  decode(input: Input, options: Options, context: DecodeContext): Promise<Arrays>;
}

type Columns = { columns?: number | undefined };
type Length = { n?: number | undefined };

export const pairContents: Contents<PairOptions & Length, { x: ShapedArray; y: ShapedArray }> = {
  names: ['x', 'y'],
  async decode(input, options, context) {
    const [x, y] = await decodeArrays(input, pairRequests(input.form, options, 'vector'), context);
    requireStatedLength(options, { x: lengthOf(x), y: lengthOf(y) }, x.isRaw ?? y.isRaw);
    requireLikeShapes(x, y);
    return { x, y };
  },
};

export const rowPairContents: Contents<PairOptions & Columns, { x: MatrixArray; y: MatrixArray }> = {
  names: ['x', 'y'],
  async decode(input, options, context) {
    const requests = pairRequests(input.form, options, 'rows');
    const arrays = await decodeArrays(input, requests, context);
    for (const array of arrays) requireColumnsIfRaw(array, options);
    const [x, y] = [asRows(arrays[0], options.columns, 'x'), asRows(arrays[1], options.columns, 'y')];
    requireSameRows(x, y);
    return { x, y };
  },
};

export const matrixContents: Contents<FileOptions & Columns & { matrix: string }, MatrixArray> = {
  names: ['matrix'],
  soleName: 'matrix',
  async decode(input, options, context) {
    const request = requestOf('matrix', options.matrix, options, { kind: 'rows' });
    const [array] = await decodeArrays(input, [request], context);
    requireColumnsIfRaw(array, options);
    return asMatrix(array, options.columns);
  },
};

export const vectorContents: Contents<FileOptions & { x: string }, ShapedArray> = {
  names: ['x'],
  soleName: 'x',
  async decode(input, options, context) {
    const [x] = await decodeArrays(input, [requestOf('x', options.x, options)], context);
    requireOneVector(x);
    return x;
  },
};

export const searchContents: Contents<
  FileOptions & Columns & { x: string; byRow?: boolean },
  { queries: MatrixArray } & Record<Filter, ShapedArray | undefined>
> = {
  names: ['x', 'only', 'except'],
  soleName: 'x',
  soleAlso: ['except', 'threshold', 'byRow'],
  async decode(input, options, context) {
    // A caller who picks a member by name may send others too.
    const siblings =
      input.form === 'file' && options.x === 'x' && ({ sibling: 'only', unlessAlone: 'except' } as const);
    const request = requestOf('x', options.x, options, {
      kind: options.byRow ? 'vector' : 'rows',
      ...siblings,
    });
    const [x] = await decodeArrays(input, [request], context);
    if (options.byRow) requireRowNumbers(x, 'x');
    const isExceptX = input.form === 'json' && options.x === 'except';
    return {
      queries: options.byRow ? { ...x, shape: [lengthOf(x), 1] } : asRows(x, options.columns, 'x'),
      only: await decodeFilter('only', input, context),
      except: isExceptX ? undefined : await decodeFilter('except', input, context),
    };
  },
};

type Filter = 'only' | 'except';

/** The options for files describe the queries, so none of them applies to the row numbers or could mend them. */
async function decodeFilter(
  name: Filter,
  input: Input,
  context: DecodeContext,
): Promise<ShapedArray | undefined> {
  if (input.form === 'file' || !(input.form === 'json' ? input.members : input.parts).has(name))
    return undefined;
  const part = input.form === 'parts' ? input.parts.get(name) : undefined;
  // An empty file lists no rows.
  if (part?.bytes.length === 0) return { bytes: part.bytes, dtype: 'float64', shape: [0] };
  const [numbers] = await decodeArrays(input, [requestOf(name, name, { decimal: 'point' })], context).catch(
    (error: unknown) => {
      if (!(error instanceof QdotError && error.remedies)) throw error;
      throw notRowNumbers(
        name,
        'a file that can be read in several ways; give them as .npy or JSON, or one on each line',
      );
    },
  );
  requireRowNumbers(numbers, name);
  return numbers;
}

function requireRowNumbers({ storedType, shape }: ShapedArray, name: ArrayName): void {
  if (storedType === 'bool') throw notRowNumbers(name, 'a mask; numpy.flatnonzero gives its row numbers');
  if (shape.filter((size) => size !== 1).length > 1) throw notRowNumbers(name, `shape ${formatShape(shape)}`);
}

function notRowNumbers(name: ArrayName, received: string): QdotError {
  const detail = `expected a list of row numbers for ${name}, received ${received}`;
  return new QdotError('invalid_input', detail, { vector: name });
}

export function requestOf(
  name: ArrayName,
  member: string,
  { dtype, format, decimal, header, index }: FileOptions,
  own?: Partial<ArrayRequest>,
): ArrayRequest {
  return { name, kind: 'vector', member, dtype, format, text: { decimal, header, index }, ...own };
}

export function pairRequests(
  form: Input['form'],
  options: PairOptions,
  kind: ArrayRequest['kind'],
): [ArrayRequest, ArrayRequest] {
  const { xDtype, yDtype } = options;
  if (form !== 'parts' && (xDtype || yDtype)) {
    const option = xDtype ? 'xDtype' : 'yDtype';
    const reason = `option ${option}: expected x and y as two files of a multipart body, received one; use dtype in its place`;
    throw new QdotError('invalid_option', reason, { option });
  }
  return [
    requestOf('x', options.x, options, xDtype ? { kind, dtype: xDtype, dtypeOption: 'xDtype' } : { kind }),
    requestOf('y', options.y, options, yDtype ? { kind, dtype: yDtype, dtypeOption: 'yDtype' } : { kind }),
  ];
}

export function requireStatedLength(
  { n }: Length,
  lengths: { x: number; y: number },
  isRaw: boolean = false,
): void {
  const vector = (['x', 'y'] as const).find((name) => n !== undefined && lengths[name] !== n);
  if (!vector) return;
  const cause = isRaw ? '; check the dtype of the raw bytes, and that x and y are equally long' : '';
  const reason = `option n is ${n}, but ${vector} has ${lengths[vector]} elements${cause}`;
  throw new QdotError('length_mismatch', reason, { vector, option: 'n' });
}

export function requireColumnsIfRaw({ isRaw, bytes }: ShapedArray, { columns }: Columns): void {
  if (columns !== undefined || !isRaw || bytes.length === 0) return;
  const reason = 'option columns: expected the length of a row, which raw bytes need, received none';
  throw new QdotError('invalid_option', reason, { option: 'columns' });
}
