// From what a program passes to the vectors that the engine reads.

import { asMatrix, asRows, type MatrixArray, requireSameRows } from './array.ts';
import { describe } from './describe.ts';
import { QdotError } from './errors.ts';
import { invalidOption } from './given-options.ts';
import type { MatrixInput, VectorInput } from './inputs.ts';
import { type IntegerArray, integersAsFloats } from './integers.ts';
import { isNpy } from './npy-start.ts';
import type { ArrayName } from './problems.ts';
import { type Dtype, lengthOf, requireEqualLengths, type Vector } from './vector.ts';

export interface Operand extends Vector {
  /** Whether `bytes` is the caller's memory, and not a converted copy. */
  borrowed: boolean;
  /** Whether the caller's array lies in a SharedArrayBuffer. */
  shared: boolean;
}

const FLOAT_DTYPES: Record<string, Dtype> = {
  Float64Array: 'float64',
  Float32Array: 'float32',
  Float16Array: 'float16',
};

/** Runs the last of the caller's getters. Where x and y are the same elements, the two are one object. */
export function readOperands(xInput: VectorInput, yInput: VectorInput): [x: Operand, y: Operand] {
  const x = readOperand(xInput, 'x');
  if (yInput === xInput) return [x, x];
  const n = lengthOf(x);
  const y = readOperand(yInput, 'y');
  // A getter of y may have detached or shrunk x.
  if (lengthOf(x) !== n) throw detached('x');
  requireEqualLengths(x, y);
  const same =
    x.dtype === y.dtype && x.bytes.buffer === y.bytes.buffer && x.bytes.byteOffset === y.bytes.byteOffset;
  return [x, same ? x : y];
}

/** Elements that the caller cannot change. */
export function owned({ bytes, dtype, borrowed }: Operand): Vector {
  return { bytes: borrowed ? new Uint8Array(bytes) : bytes, dtype };
}

export function readOperand(input: unknown, name: ArrayName): Operand {
  if (Array.isArray(input)) return readNumbers(input, name);
  const kind = typedArrayKind(input);
  if (kind === 'Uint8Array') refuseFileBytes(input as Uint8Array, name);
  if (kind) return readTypedArray(input as IntegerArray, FLOAT_DTYPES[kind], name);
  if (typeof input !== 'object' || input === null || !('data' in input)) {
    throw invalid(name, `a typed array, an array of numbers or {data, dtype} for ${name}`, input);
  }
  const { data, dtype } = input as { data: unknown; dtype?: unknown };
  if (dtype !== 'float16' && dtype !== 'bfloat16') {
    throw invalid(name, `float16 or bfloat16 for ${name}.dtype`, dtype);
  }
  if (!/^(Ui|I)nt16Array$/.test(typedArrayKind(data) ?? '')) {
    throw invalid(name, `a Uint16Array of bits for ${name}.data`, data);
  }
  return readTypedArray(data as Uint16Array, dtype, name);
}

/** What readFile or fetch gives would pass for 8-bit integers. */
function refuseFileBytes(bytes: Uint8Array, name: ArrayName): void {
  if (!isNpy(bytes) && !('readDoubleLE' in bytes)) return;
  const message =
    `expected numbers for ${name}, received ${isNpy(bytes) ? 'the bytes of a .npy file' : 'a Buffer'}; ` +
    'view the elements as a typed array of their own type, or send the file with QdotClient.dotFiles';
  throw new QdotError('invalid_input', message, { vector: name });
}

function readNumbers(numbers: readonly unknown[], name: ArrayName): Operand {
  const floats = new Float64Array(numbers.length);
  for (let index = 0; index < floats.length; index++) {
    const element = numbers[index];
    if (typeof element !== 'number')
      throw invalid(name, `a number for ${name}[${index}]`, element, { index });
    floats[index] = element;
  }
  return { bytes: new Uint8Array(floats.buffer), dtype: 'float64', borrowed: false, shared: false };
}

/** With no dtype the elements are integers. */
function readTypedArray(array: IntegerArray, dtype: Dtype | undefined, name: ArrayName): Operand {
  try {
    // Such an array looks empty, and would give 0. Its methods do throw.
    array.at(0);
  } catch {
    throw detached(name);
  }
  const { buffer, byteOffset, byteLength } = array;
  const shared = buffer[Symbol.toStringTag] === 'SharedArrayBuffer';
  if (!dtype) return { ...integersAsFloats(array, name), borrowed: false, shared };
  return { bytes: new Uint8Array(buffer, byteOffset, byteLength), dtype, borrowed: true, shared };
}

/** Unlike instanceof, this knows the arrays of other realms: frames, vm contexts, test runners. */
function typedArrayKind(value: unknown): string | undefined {
  const kind = ArrayBuffer.isView(value) ? (value as Uint8Array)[Symbol.toStringTag] : undefined;
  return kind?.endsWith('Array') ? kind : undefined;
}

function invalid(vector: ArrayName, expected: string, value: unknown, place = {}): QdotError {
  const kind = typedArrayKind(value);
  const plain = typeof value === 'bigint' ? `${value}n` : describe(value);
  const received = kind ? `${kind.startsWith('I') ? 'an' : 'a'} ${kind}` : plain;
  return new QdotError('invalid_input', `expected ${expected}, received ${received}`, { vector, ...place });
}

function detached(vector: ArrayName): QdotError {
  const message = `expected elements for ${vector}, received an array whose buffer is detached or has shrunk`;
  return new QdotError('invalid_input', message, { vector });
}

export type RowsOperand = MatrixArray & Operand;

export function readMatrix(input: MatrixInput, columns: number | undefined): RowsOperand {
  const operand = readRows(input, columns, 'matrix');
  return { ...operand, ...asMatrix(operand, columns) };
}

/** As `readOperands`, for the rows of many dot products. */
export function readRowPairs(
  xInput: MatrixInput,
  yInput: MatrixInput,
  columns: number | undefined,
): [x: RowsOperand, y: RowsOperand] {
  const x = readRows(xInput, columns, 'x');
  const n = lengthOf(x);
  const y = yInput === xInput ? x : readRows(yInput, columns, 'y');
  if (lengthOf(x) !== n) throw detached('x');
  requireSameRows(x, y);
  return [x, y];
}

export function readRows(input: MatrixInput, columns: number | undefined, name: ArrayName): RowsOperand {
  if (columns !== undefined && !(Number.isSafeInteger(columns) && columns >= 1)) {
    throw invalidOption('columns', 'an integer from 1 up', columns);
  }
  const hasRows = Array.isArray(input) && typeof input[0] === 'object';
  const operand = hasRows ? joinRows(input, name) : readOperand(input, name);
  const length = lengthOf(operand);
  const shape = hasRows ? [input.length, length / input.length] : [length];
  return { ...operand, ...asRows({ ...operand, shape }, columns, name) };
}

export function readRowNumbers(input: unknown, name: ArrayName): Operand {
  // Bytes are far more often a mask, with a 0 or 1 for each row, and would be taken for the rows 0 and 1.
  if (!/^(Ui|I)nt8/.test(typedArrayKind(input) ?? '')) return readOperand(input, name);
  throw invalid(name, `row numbers for ${name}, in an array of numbers or of wider integers`, input);
}

/** The arrays of a search. With `byRow` the queries are one column of row numbers. */
export function readSearchArrays(
  input: MatrixInput,
  {
    columns,
    byRow,
    only,
    except,
  }: Partial<Record<'byRow' | 'only' | 'except', unknown>> & { columns?: number | undefined },
): { queries: RowsOperand; only: Operand | undefined; except: Operand | undefined } {
  const filters = {
    only: only === undefined ? undefined : readRowNumbers(only, 'only'),
    except: except === undefined ? undefined : readRowNumbers(except, 'except'),
  };
  if (byRow !== true) return { ...filters, queries: readRows(input, columns, 'x') };
  const numbers = readRowNumbers(input, 'x');
  return { ...filters, queries: { ...numbers, shape: [lengthOf(numbers), 1] } };
}

/** How many places of a search's list come before the NaN that pads its scores. */
export function takenPlaces(scores: Float64Array, first: number, length: number): number {
  let [taken, tooMany] = [0, length + 1];
  // Most lists are full, so the last place is tried first.
  for (let tried = length; taken + 1 < tooMany; tried = (taken + tooMany) >> 1) {
    if (Number.isNaN(scores[first + tried - 1])) tooMany = tried;
    else taken = tried;
  }
  return taken;
}

/** Cuts the numbers into `count` equal lists. Given a search's scores, it leaves out the places that pad them. */
export function listsOf(numbers: Float64Array, count: number, scores?: Float64Array): number[][] {
  return rowsOf(numbers, count).map((row, at) =>
    Array.from(scores ? row.subarray(0, takenPlaces(scores, at * row.length, row.length)) : row),
  );
}

/** Cuts the numbers into `count` equal views. */
export function rowsOf(numbers: Float64Array, count: number): Float64Array[] {
  const length = numbers.length / count;
  return Array.from({ length: count }, (_, at) => numbers.subarray(at * length, (at + 1) * length));
}

function joinRows(rows: readonly unknown[], name: ArrayName): Operand {
  const first = readRow(rows, 0, name);
  const {
    dtype,
    bytes: { length: rowBytes },
  } = first;
  const bytes = new Uint8Array(rows.length * rowBytes);
  for (let at = 0; at < rows.length; at++) {
    const row = at === 0 ? first : readRow(rows, at, name);
    if (row.dtype !== dtype || row.bytes.length !== rowBytes) {
      const detail = `expected ${lengthOf(first)} elements of ${dtype} in every row, received ${lengthOf(row)} of ${row.dtype} in ${name}[${at}]`;
      throw new QdotError('invalid_input', detail, { vector: name });
    }
    bytes.set(row.bytes, at * rowBytes);
  }
  return { bytes, dtype, borrowed: false, shared: false };
}

function readRow(rows: readonly unknown[], at: number, name: ArrayName): Operand {
  try {
    return readOperand(rows[at], name);
  } catch (error) {
    if (!(error instanceof QdotError)) throw error;
    throw new QdotError(error.code, error.message.replace(`for ${name}`, `for ${name}[${at}]`), {
      vector: name,
    });
  }
}
