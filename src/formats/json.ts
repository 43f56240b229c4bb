import { QdotError } from '../errors.ts';
import type { ArrayName, ShapedArray } from './array.ts';
import type { DecodeContext } from './context.ts';
import { describe } from './describe.ts';
import { isJsonArray, type JsonArray, LongArray, piecesOf } from './long-array.ts';

const ITEMS_BETWEEN_PAUSES = 2 ** 15;

/** Reads an array of numbers, or a rectangular nest of them. */
export async function readJsonArray(
  given: unknown,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const value = isNumbered(given) ? Object.values(given) : given;
  if (!isJsonArray(value)) throw refusal(name, [], 'an array of numbers', value);
  const shape = shapeOfFirstItems(value);
  // The first items may claim a vast shape, so nothing is allocated until all rows are seen to have it.
  let rows: JsonArray<JsonArray> = [value];
  for (let axis = 1; axis < shape.length; axis++) {
    const inner = new LongArray<JsonArray>();
    let batch: JsonArray[] = [];
    const size = shape[axis];
    await eachItem(rows, context, (item, index) => {
      if (!isJsonArray(item) || item.length !== size) {
        throw refusal(name, pathOf(index, shape.slice(0, axis)), `an array of ${size}`, item);
      }
      if (batch.push(item) < ITEMS_BETWEEN_PAUSES) return;
      inner.append(batch);
      batch = [];
    });
    rows = inner.append(batch);
    await context.pause();
  }
  const length = rows.length * (shape.at(-1) as number);
  const bytes = await context.allocate(Float64Array.BYTES_PER_ELEMENT * length);
  const elements = new Float64Array(bytes.buffer, bytes.byteOffset, length);
  await eachItem(rows, context, (item, index) => {
    if (!Number.isFinite(item)) throw refusal(name, pathOf(index, shape), 'a finite number', item, index);
    elements[index] = item as number;
  });
  return { bytes, dtype: 'float64', shape };
}

/** An object with the keys 0, 1, 2…, as pandas writes a column and JSON.stringify a typed array. */
function isNumbered(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || isJsonArray(value)) return false;
  return '0' in value && Object.keys(value).every((key, at) => key === String(at));
}

async function eachItem(
  rows: JsonArray<JsonArray>,
  context: DecodeContext,
  visit: (item: unknown, index: number) => void,
): Promise<void> {
  let index = 0;
  let nextPause = ITEMS_BETWEEN_PAUSES;
  for (const someRows of piecesOf(rows)) {
    for (const row of someRows) {
      for (const items of piecesOf(row)) {
        for (let at = 0; at < items.length; at++) visit(items[at], index++);
        if (index < nextPause) continue;
        await context.pause();
        nextPause = index + ITEMS_BETWEEN_PAUSES;
      }
    }
  }
}

function refusal(
  name: ArrayName,
  path: readonly number[],
  expected: string,
  received: unknown,
  index?: number,
): QdotError {
  return new QdotError(
    received === 'NaN' || (typeof received === 'number' && !Number.isFinite(received))
      ? 'non_finite_input'
      : 'invalid_input',
    `${name}${path.map((at) => `[${at}]`).join('')} is ${describe(received)}; expected ${expected}`,
    index === undefined ? { vector: name } : { vector: name, index },
  );
}

function shapeOfFirstItems(array: JsonArray): number[] {
  const shape: number[] = [];
  for (let item: unknown = array; isJsonArray(item); item = piecesOf(item)[0]?.[0]) shape.push(item.length);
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
