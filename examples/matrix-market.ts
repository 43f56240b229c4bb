import { readFile } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { type Entries, type Matrix, sparseMatrix } from './matrix.ts';

interface Line {
  number: number;
  fields: string[];
}

/** Reads a .mtx or .mtx.gz file that conjugate gradient can solve, and says why where it cannot. */
export async function readMatrixMarket(path: string): Promise<Matrix> {
  try {
    return parseMatrixMarket(await readFile(path));
  } catch (cause) {
    throw new Error(`${path}: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
}

export function parseMatrixMarket(bytes: Uint8Array): Matrix {
  const [banner = { number: 1, fields: [] }, ...rest] = linesOf(bytes);
  const { isDense, isSymmetric } = readBanner(banner);
  const [sizes, ...data] = rest.filter(({ fields }) => !fields[0]?.startsWith('%'));
  if (!sizes) throw new Error("expected the matrix's size, received the end of the file");
  const [size = 0, width, listed] = sizes.fields.map(Number);
  if (sizes.fields.length !== (isDense ? 2 : 3) || !sizes.fields.every((field) => /^\d+$/.test(field))) {
    refuse(sizes, isDense ? '"rows columns"' : '"rows columns entries"');
  }
  if (size !== width || size === 0) refuse(sizes, 'a square matrix that is not empty');
  const count = listed ?? (isSymmetric ? (size * (size + 1)) / 2 : size * size);
  if (data.length !== count) {
    const hint = data.length < count ? ': is the file truncated?' : '';
    throw new Error(
      `expected ${count} entries, as line ${sizes.number} says, received ${data.length}${hint}`,
    );
  }

  const places = isDense ? densePlaces(size, isSymmetric) : data.map((line) => placeOn(line, size));
  const entries = new Map<number, number>();
  data.forEach((line, index) => {
    if (isDense && line.fields.length !== 1) refuse(line, 'one value');
    const [row, column] = places[index]!;
    const value = valueOn(line);
    const keys = new Set([row * size + column]);
    if (isSymmetric) keys.add(column * size + row);
    for (const key of keys) {
      // Some programs add repeated entries and some keep the last, so neither is guessed.
      if (entries.has(key)) refuse(line, `each entry once${isSymmetric ? ', in one triangle only' : ''}`);
      entries.set(key, value);
    }
  });
  return sparseMatrix(size, checkedEntries(size, entries));
}

/** The lines that are not blank. */
function linesOf(bytes: Uint8Array): Line[] {
  const mark = Buffer.from(bytes.subarray(0, 2)).toString('hex');
  if (mark === '1f8b') return linesOf(gunzipSync(bytes));
  return new TextDecoder({ fffe: 'utf-16le', feff: 'utf-16be' }[mark])
    .decode(bytes)
    .split(/\r\n?|\n/)
    .map((text, index) => ({ number: index + 1, fields: text.match(/\S+/g) ?? [] }))
    .filter(({ fields }) => fields.length > 0);
}

function readBanner(line: Line): { isDense: boolean; isSymmetric: boolean } {
  const [tag, object, format, field = '', symmetry] = line.fields.map((word) => word.toLowerCase());
  if (tag !== '%%matrixmarket' || object !== 'matrix') refuse(line, 'the banner "%%MatrixMarket matrix …"');
  if (format !== 'coordinate' && format !== 'array') refuse(line, 'the format coordinate or array');
  if (!['real', 'double', 'integer'].includes(field)) refuse(line, 'real or integer values');
  if (symmetry !== 'general' && symmetry !== 'symmetric') refuse(line, 'a symmetric or general matrix');
  return { isDense: format === 'array', isSymmetric: symmetry === 'symmetric' };
}

/** An array lists its columns in turn, from the diagonal down where it is symmetric. */
function densePlaces(size: number, isSymmetric: boolean): [number, number][] {
  const places: [number, number][] = [];
  for (let column = 0; column < size; column++) {
    for (let row = isSymmetric ? column : 0; row < size; row++) places.push([row, column]);
  }
  return places;
}

function placeOn(line: Line, size: number): [number, number] {
  if (line.fields.length !== 3) refuse(line, '"row column value"');
  const indexIn = (field = ''): number => {
    const index = /^\d+$/.test(field) ? Number(field) : 0;
    return index >= 1 && index <= size ? index - 1 : refuse(line, `a row and a column from 1 to ${size}`);
  };
  return [indexIn(line.fields[0]), indexIn(line.fields[1])];
}

function valueOn(line: Line): number {
  // Fortran writes its exponents with a D.
  const text = line.fields.at(-1)!.replace(/d/i, 'e');
  const isDecimal = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text);
  return isDecimal && Number.isFinite(Number(text))
    ? Number(text)
    : refuse(line, 'a finite value such as -1.5e3');
}

/** Checks what shows without solving: symmetry and a positive diagonal. Keys are row·size + column. */
function checkedEntries(size: number, entries: Map<number, number>): Entries {
  const at = (row: number, column: number): number => entries.get(row * size + column) ?? 0;
  const show = (row: number, column: number): string => `A(${row + 1}, ${column + 1}) = ${at(row, column)}`;
  for (let i = 0; i < size; i++) {
    if (at(i, i) <= 0) throw new Error(`expected a positive definite matrix, received ${show(i, i)}`);
  }
  const list: Entries = { rows: [], columns: [], values: [] };
  // In order, so that the rounding of A·x does not depend on the order of the file's lines.
  for (const key of Float64Array.from(entries.keys()).sort()) {
    const [row, column] = [Math.floor(key / size), key % size];
    // Assembling a symmetric matrix in floating point leaves its triangles a few roundings apart.
    const slack = 1e-12 * Math.sqrt(at(row, row)) * Math.sqrt(at(column, column));
    if (Math.abs(at(row, column) - at(column, row)) > slack) {
      throw new Error(`expected a symmetric matrix, received ${show(row, column)} and ${show(column, row)}`);
    }
    list.rows.push(row);
    list.columns.push(column);
    list.values.push(at(row, column));
  }
  return list;
}

function refuse({ number, fields }: Line, expected: string): never {
  throw new Error(
    `line ${number}: expected ${expected}, received ${JSON.stringify(fields.join(' ').slice(0, 80))}`,
  );
}
