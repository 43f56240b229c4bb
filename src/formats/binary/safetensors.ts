import { formatShape, type ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import type { DecodeContext } from '../context.ts';
import { pickMembers } from '../demand.ts';
import { type ArrayRequests, requireStatedDtype } from '../wanted.ts';
import { ELEMENT_TYPES, type ElementType } from './element-types.ts';
import { type Layout, readElements, storedBytes } from './elements.ts';
import { dataOffsetOf, invalidSafetensors, readTensors, type Tensor } from './safetensors-header.ts';

const TYPES = new Map<string, ElementType>([
  ['F64', ELEMENT_TYPES.float64],
  ['F32', ELEMENT_TYPES.float32],
  ['F16', ELEMENT_TYPES.float16],
  ['BF16', ELEMENT_TYPES.bfloat16],
  ['F8_E5M2', ELEMENT_TYPES.e5m2],
  ['F8_E4M3', ELEMENT_TYPES.e4m3],
  ['BOOL', ELEMENT_TYPES.bool],
  ['I8', ELEMENT_TYPES.int8],
  ['U8', ELEMENT_TYPES.uint8],
  ['I16', ELEMENT_TYPES.int16],
  ['U16', ELEMENT_TYPES.uint16],
  ['I32', ELEMENT_TYPES.int32],
  ['U32', ELEMENT_TYPES.uint32],
  ['I64', ELEMENT_TYPES.int64],
  ['U64', ELEMENT_TYPES.uint64],
]);

export async function readSafetensors(
  file: Uint8Array,
  requests: ArrayRequests,
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const { name } = requests[0];
  const start = file.subarray(0, dataOffsetOf(file, file.length, name));
  const tensors = await readTensors(start, file.length, name, context);
  const arrays: ShapedArray[] = [];
  for (const [request, tensor] of pickMembers(tensors, requests, 'a tensor')) {
    const data = file.subarray(tensor.offset, tensor.offset + tensor.bytes);
    const array = await readElements(data, layoutOf(tensor, request.name), request.name, context);
    arrays.push(requireStatedDtype({ ...array, readAs: readingOf(tensor) }, request, 'a tensor'));
  }
  return arrays;
}

export function readingOf({ name }: Tensor): string {
  return `the safetensors tensor ${describe(name)}`;
}

export function layoutOf({ name: tensor, dtype, shape, bytes }: Tensor, name: ArrayName): Layout {
  const type = TYPES.get(dtype);
  if (!type) {
    const received = `the ${/^C\d/.test(dtype) ? 'complex ' : ''}type ${describe(dtype)}`;
    const message = `expected one of ${[...TYPES.keys()].join(', ')} for the tensor ${describe(tensor)}, received ${received}`;
    throw new QdotError('unsupported_format', message, { vector: name });
  }
  const expected = storedBytes({ type, shape });
  if (expected === BigInt(bytes)) return { type, shape };
  throw invalidSafetensors(
    name,
    `expected ${expected} bytes for ${describe(tensor)}, ${dtype} of shape ${formatShape(shape)}, received ${bytes}`,
  );
}
