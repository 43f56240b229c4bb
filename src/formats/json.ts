import { QdotError } from '../errors.ts';
import type { ArrayName, ShapedArray } from './array.ts';
import { describe } from './describe.ts';

const MAX_AXES = 32;
// One mark at a time: a pattern for a whole string overflows the stack on millions of escapes.
const ESCAPE_OR_MARK = /\\.|["{}:]/g;
const utf8 = new TextDecoder();

export function parseJsonObject(bytes: Uint8Array): Map<string, unknown> {
  const text = utf8.decode(bytes);
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch (error) {
    throw new QdotError('malformed_body', `expected valid JSON: ${(error as SyntaxError).message}`);
  }
  if (typeof document !== 'object' || document === null || Array.isArray(document)) {
    throw new QdotError('malformed_body', `expected a JSON object, received ${describe(document)}`);
  }
  refuseRepeatedKeys(text);
  return new Map(Object.entries(document));
}

/** JSON.parse would keep the last one silently. */
function refuseRepeatedKeys(text: string): void {
  const seen = new Set<string>();
  for (const key of topLevelKeys(text)) {
    if (seen.has(key)) {
      throw new QdotError('malformed_body', `expected the JSON key ${describe(key)} once, received it again`);
    }
    seen.add(key);
  }
}

/** `text` must be a valid JSON object. */
function* topLevelKeys(text: string): Generator<string> {
  let depth = 0;
  let inString = false;
  let stringStart = 0;
  for (const { 0: mark, index } of text.matchAll(ESCAPE_OR_MARK)) {
    if (mark === '"') {
      inString = !inString;
      if (inString) stringStart = index;
    }
    if (inString) continue;
    if (mark === '{') depth++;
    else if (mark === '}') depth--;
    else if (mark === ':' && depth === 1) yield JSON.parse(text.slice(stringStart, index)) as string;
  }
}

/** Reads an array of numbers, or a rectangular nest of them. */
export function readJsonArray(value: unknown, name: ArrayName): ShapedArray {
  const refuse = (path: readonly number[], expected: string, received: unknown, index?: number): QdotError =>
    new QdotError(
      typeof received === 'number' && !Number.isFinite(received) ? 'non_finite_input' : 'invalid_input',
      `${name}${path.map((at) => `[${at}]`).join('')} is ${describe(received)}; expected ${expected}`,
      index === undefined ? { vector: name } : { vector: name, index },
    );
  if (!Array.isArray(value)) throw refuse([], 'an array of numbers', value);
  const shape = shapeOfFirstItems(value);
  const rows: unknown[][] = [];
  const collectRows = (item: unknown, path: readonly number[]): void => {
    const size = shape[path.length];
    if (!Array.isArray(item) || item.length !== size) throw refuse(path, `an array of ${size}`, item);
    if (path.length === shape.length - 1) rows.push(item);
    else for (let at = 0; at < size; at++) collectRows(item[at], [...path, at]);
  };
  // The first items may claim a vast shape, so nothing is allocated until all rows are seen to have it.
  collectRows(value, []);
  const elements = new Float64Array(rows.length * (shape.at(-1) as number));
  let index = 0;
  for (const row of rows) {
    for (const element of row) {
      if (!Number.isFinite(element)) throw refuse(pathOf(index, shape), 'a finite number', element, index);
      elements[index++] = element as number;
    }
  }
  return { bytes: new Uint8Array(elements.buffer), dtype: 'float64', shape };
}

function shapeOfFirstItems(array: unknown[]): number[] {
  const shape: number[] = [];
  for (let item: unknown = array; Array.isArray(item) && shape.length < MAX_AXES; item = item[0]) {
    shape.push(item.length);
  }
  return shape;
}

function pathOf(index: number, shape: readonly number[]): number[] {
  const path: number[] = [];
  let rest = index;
  for (const size of shape.toReversed()) {
    path.unshift(rest % size);
    rest = Math.floor(rest / size);
  }
  return path;
}
