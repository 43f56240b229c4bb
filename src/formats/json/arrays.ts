import { countOf, type ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { isJsonArray, isJsonObject, type JsonArray, LongArray, piecesOf } from '../../common/long-array.ts';
import type { ArrayName } from '../../common/problems.ts';
import type { DecodeContext } from '../context.ts';

const ITEMS_BETWEEN_PAUSES = 2 ** 15;

/** Reads an array of numbers, or a rectangular nest of them. */
export async function readJsonArray(
  given: unknown,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const value = isNumbered(given) ? Object.values(given) : given;
  if (!isJsonArray(value)) throw refusal(name, [], 'an array of numbers', value);
  return readJsonRows([value], value.length, name, context);
}

/** Reads an array of `length` items that come in batches. The first item sets the shape of all. */
export async function readJsonRows(
  batches: AsyncIterable<JsonArray> | Iterable<JsonArray>,
  length: number,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  let shape: number[] = [length];
  let bytes: Uint8Array | undefined;
  let done = 0;
  for await (const batch of batches) {
    if (!bytes) shape = [length, ...shapeOfFirstItems(batch).slice(1)];
    // The first items may claim a vast shape, so nothing is allocated until a whole batch is seen to have it.
    const rows = await innermostRows(batch, shape, done, name, context);
    const count = countOf(shape);
    bytes ??= await context.allocate(Float64Array.BYTES_PER_ELEMENT * count);
    const elements = new Float64Array(bytes.buffer, bytes.byteOffset, count);
    await eachItem(rows, done * countOf(shape.slice(1)), context, (item, index) => {
      if (!Number.isFinite(item)) throw refusal(name, pathOf(index, shape), 'a finite number', item, index);
      elements[index] = item as number;
    });
    done += batch.length;
  }
  return { bytes: bytes ?? new Uint8Array(), dtype: 'float64', shape };
}

/** Checks the lengths along each axis. `first` is the index of the batch's first item in the whole array. */
async function innermostRows(
  batch: JsonArray,
  shape: readonly number[],
  first: number,
  name: ArrayName,
  context: DecodeContext,
): Promise<JsonArray<JsonArray>> {
  let rows: JsonArray<JsonArray> = [batch];
  for (let axis = 1; axis < shape.length; axis++) {
    const inner = new LongArray<JsonArray>();
    let piece: JsonArray[] = [];
    const size = shape[axis];
    await eachItem(rows, first * countOf(shape.slice(1, axis)), context, (item, index) => {
      if (!isJsonArray(item) || item.length !== size) {
        throw refusal(name, pathOf(index, shape.slice(0, axis)), `an array of ${size}`, item);
      }
      if (piece.push(item) < ITEMS_BETWEEN_PAUSES) return;
      inner.append(piece);
      piece = [];
    });
    rows = inner.append(piece);
    await context.pause();
  }
  return rows;
}

/** Whether this is an object with the keys 0, 1, 2…, as pandas writes a column and JSON.stringify a typed array. */
export function isNumbered(value: unknown): value is object {
  return isJsonObject(value) && '0' in value && Object.keys(value).every((key, at) => key === String(at));
}

async function eachItem(
  rows: JsonArray<JsonArray>,
  firstIndex: number,
  context: DecodeContext,
  visit: (item: unknown, index: number) => void,
): Promise<void> {
  let index = firstIndex;
  let nextPause = index + ITEMS_BETWEEN_PAUSES;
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
