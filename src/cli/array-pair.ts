// x and y as .npy files or tensors, whose elements lie end to end and can be read a stretch at a time.

import { formatShape, requireLikeShapes } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import { isNpy, npyHeader } from '../common/npy-start.ts';
import { DTYPE_BYTES, requireEqualCounts, type Vector } from '../common/vector.ts';
import { LongDouble } from '../formats/binary/element-types.ts';
import { type Layout, readElements } from '../formats/binary/elements.ts';
import { MAX_DATA_OFFSET, readNpyHeader, readNpyLayout } from '../formats/binary/npy.ts';
import { layoutOf } from '../formats/binary/safetensors.ts';
import type { Input } from '../formats/decode.ts';
import type { InputFile } from '../formats/wanted.ts';
import { type ArrayRequest, type ArrayRequests, describeReading } from '../formats/wanted.ts';
import { pairContents, requireStatedLength } from '../requests/contents.ts';
import { dotReader } from './flags.ts';
import type { Job, Readings } from './job.ts';
import { readInto, readStart, type Source } from './source.ts';
import { findTensors, headerFor, UNLIMITED } from './tensors.ts';

export interface StoredArray extends Layout {
  name: 'x' | 'y';
  source: Source;
  dataOffset: number;
  length: number;
  /** The long axes, where the file's order is not row-major. Else none. */
  fortranAxes: number[];
}

export interface ArrayPair {
  x: StoredArray;
  /** The same object as x, for x·x. */
  y: StoredArray;
  /** What one pair takes once it is read as floats. */
  pairBytes: number;
  readings: Readings;
}

/** What a file's header says of the arrays that are wanted from it. */
interface Outline {
  arrays: StoredArray[];
  /** A file with the same names and types but no elements, on which the usual reader checks the options. */
  empty: InputFile;
}

/** Reads only the headers, and refuses what a single call would refuse by them. Undefined for other formats. */
export async function openArrayPair(
  { sources, options: given }: Job,
  requests: readonly ArrayRequests[],
): Promise<ArrayPair | undefined> {
  const outlines: Outline[] = [];
  for (const [at, source] of sources.entries()) {
    const outline = await outlineOf(source, requests[at] as ArrayRequests);
    if (!outline) return undefined;
    outlines.push(outline);
  }
  const [first, second] = outlines as [Outline, Outline?];
  const input: Input = second
    ? { form: 'parts', parts: new Map(Object.entries({ x: first.empty, y: second.empty })) }
    : { form: 'file', file: first.empty };
  const { n, ...options } = dotReader.read(given, new Map());
  const empty = await pairContents.decode(input, options, UNLIMITED);
  const [x, other] = outlines.flatMap(({ arrays }) => arrays) as [StoredArray, StoredArray];
  const y =
    other.source === x.source && other.dataOffset === x.dataOffset && other.length === x.length ? x : other;
  requireStatedLength({ n }, { x: x.length, y: y.length });
  requireLikeShapes(x, y);
  requireEqualCounts(x.length, y.length);
  const distinct = [...new Set([x, y])];
  return {
    x,
    y,
    pairBytes: distinct.reduce((bytes, { type }) => bytes + DTYPE_BYTES[type.dtype], 0),
    readings: new Map(distinct.map(({ name, shape }) => [name, describeReading({ ...empty[name], shape })])),
  };
}

async function outlineOf(source: Source, requests: ArrayRequests): Promise<Outline | undefined> {
  const tensors = await findTensors(source, requests);
  if (tensors) {
    const arrays = tensors.map((tensor, at) => {
      const request = requests[at] as ArrayRequest;
      return storedArray(source, request, layoutOf(tensor, request.name), tensor.offset, tensor.bytes);
    });
    const emptied = [...new Set(tensors)].map((tensor) => ({ ...tensor, shape: [0], bytes: 0 }));
    return { arrays, empty: { bytes: headerFor(emptied) } };
  }
  const [first] = requests;
  const start = await readStart(source, MAX_DATA_OFFSET);
  if ((first.format ?? 'npy') !== 'npy' || !isNpy(start)) return undefined;
  const { dataOffset, ...layout } = readNpyLayout(start, source.size, first);
  return {
    arrays: requests.map((request) =>
      storedArray(source, request, layout, dataOffset, source.size - dataOffset),
    ),
    empty: { bytes: npyHeader(String(readNpyHeader(start, first.name).descr), [0]) },
  };
}

function storedArray(
  source: Source,
  { name }: ArrayRequest,
  layout: Layout,
  dataOffset: number,
  bytes: number,
): StoredArray {
  const length = bytes / layout.type.size;
  const axes = layout.shape.filter((size) => size > 1);
  const fortranAxes = layout.fortranOrder && axes.length > 1 && length > 0 ? axes : [];
  return { ...layout, name: name as StoredArray['name'], source, dataOffset, length, fortranAxes };
}

/** Whether the files hold their elements in one order, so that like stretches of them pair up. */
export function ordersAgree({ x, y }: ArrayPair): boolean {
  return x.fortranAxes.join() === y.fortranAxes.join();
}

export function requireOrdersAgree(pair: ArrayPair): void {
  if (ordersAgree(pair)) return;
  const [odd, other] = pair.x.fortranAxes.length > 0 ? [pair.x, pair.y] : [pair.y, pair.x];
  throw new QdotError(
    'unsupported_format',
    `expected one order for files that are read in shards, received ${odd.name} of shape ${formatShape(odd.shape)} ` +
      `in Fortran order and ${other.name} in C order; save ${odd.name} with numpy.ascontiguousarray`,
    { vector: odd.name },
  );
}

/** `count` elements in the file's own order. An error's index counts from `first`. */
export async function readStretch(file: StoredArray, first: number, count: number): Promise<Vector> {
  const { source, dataOffset, type, bigEndian = false, name } = file;
  const data = await readInto(source, new Uint8Array(count * type.size), dataOffset + first * type.size);
  return readElements(data, { type, bigEndian, shape: [count] }, name, UNLIMITED);
}

/** Call once every element has been read. */
export function requireCertainLayouts({ x, y }: ArrayPair): void {
  for (const { type, name } of [x, y]) if (type instanceof LongDouble) type.requireCertainLayout(name);
}

/** From a place in the file's order to the index in row-major order. */
export function rowMajorIndex({ fortranAxes }: StoredArray, place: number): number {
  if (fortranAxes.length === 0) return place;
  let rest = place;
  return fortranAxes.reduce((index, length) => {
    const along = rest % length;
    rest = (rest - along) / length;
    return index * length + along;
  }, 0);
}
