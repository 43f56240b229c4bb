// A safetensors file may be a model of many gigabytes. Only its header and the tensors in use are ever read.

import {
  dataOffsetOf,
  LENGTH_BYTES,
  readTensors,
  type Tensor,
} from '../formats/binary/safetensors-header.ts';
import { bufferOf, type DecodeContext } from '../formats/context.ts';
import { pickMembers } from '../formats/demand.ts';
import { markedFormat } from '../formats/detect/detect.ts';
import type { ArrayRequests } from '../formats/wanted.ts';
import { readInto, readStart, type Source } from './source.ts';

const SIGNATURE_BYTES = 32;

/** For what is small beside the files: headers, and stretches of a bounded size. */
export const UNLIMITED: DecodeContext = {
  maxTextBytes: 0,
  allocate: async (bytes) => new Uint8Array(bytes),
  reserveHeap: async () => {},
  pause: async () => {},
};

/** Finds the tensor for each request, or gives undefined for a file of another format. */
export async function findTensors(source: Source, requests: ArrayRequests): Promise<Tensor[] | undefined> {
  const [{ name, format = 'safetensors' }] = requests;
  const signature = await readStart(source, SIGNATURE_BYTES);
  if (format !== 'safetensors' || markedFormat(bufferOf(signature)) !== format) return undefined;
  const start = await readInto(source, new Uint8Array(dataOffsetOf(signature, source.size, name)));
  const tensors = await readTensors(start, source.size, name, UNLIMITED);
  const distinct = requests.filter(
    ({ member }, at) => requests.findIndex((other) => other.member === member) === at,
  );
  const picked = pickMembers(tensors, distinct, 'a tensor');
  return requests.map(({ member }) => picked.find(([request]) => request.member === member)?.[1] as Tensor);
}

/** Gives a safetensors file that holds only the tensors of `requests`, and any other file as it is. */
export async function withOnlyTensors(source: Source, requests: ArrayRequests): Promise<Source> {
  const tensors = [...new Set(await findTensors(source, requests))];
  if (tensors.length === 0) return source;
  const header = headerFor(tensors);
  const size = tensors.reduce((total, { bytes }) => total + bytes, header.length);
  async function* chunks(length: number = size, start: number = 0): AsyncIterable<Uint8Array> {
    if (start < header.length) yield header.subarray(start);
    let offset = header.length;
    for (const tensor of tensors) {
      const from = Math.max(start, offset);
      let left = Math.min(start + length, offset + tensor.bytes) - from;
      for await (const chunk of left > 0 ? source.chunks(left, tensor.offset + from - offset) : []) {
        yield chunk.subarray(0, left);
        left -= chunk.length;
        if (left <= 0) break;
      }
      offset += tensor.bytes;
    }
  }
  return { ...source, size, chunks };
}

/** The start of a file in which these tensors follow one another. */
export function headerFor(tensors: readonly Tensor[]): Buffer {
  let end = 0;
  const entries = tensors.map(({ name, dtype, shape, bytes }) => {
    end += bytes;
    return [name, { dtype, shape, data_offsets: [end - bytes, end] }];
  });
  const text = Buffer.from(JSON.stringify(Object.fromEntries(entries)));
  const header = Buffer.alloc(LENGTH_BYTES + 8 * Math.ceil(text.length / 8), ' ');
  header.writeBigUInt64LE(BigInt(header.length - LENGTH_BYTES));
  header.set(text, LENGTH_BYTES);
  return header;
}
