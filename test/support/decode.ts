import { elementAt, lengthOf, type Vector } from '../../src/common/vector.ts';
import type { DecodeContext } from '../../src/formats/context.ts';
import { decodeArrays } from '../../src/formats/decode.ts';
import type { ArrayRequest } from '../../src/formats/wanted.ts';
import { times } from './vectors.ts';

/** Notes what is allocated, and hands it out dirty, as the service's pool may. */
export function recordingContext(maxBodyBytes = 1 << 24) {
  const context = {
    maxTextBytes: 1 << 20,
    maxBodyBytes,
    allocated: [] as number[],
    pauses: 0,
    allocate: async (bytes: number) => {
      context.allocated.push(bytes);
      return new Uint8Array(bytes).fill(0xaa);
    },
    reserveHeap: async () => {},
    pause: async () => void context.pauses++,
  };
  return context;
}

/** x, and y if a second member is given, from one file. */
export function decodeFile(
  bytes: Uint8Array,
  members: readonly string[] = ['x'],
  context: DecodeContext = recordingContext(),
) {
  const list = members.map(
    (member, at): ArrayRequest => ({ name: at ? 'y' : 'x', kind: 'vector', member, dtype: undefined }),
  );
  return decodeArrays({ form: 'file', file: { bytes } }, list, context);
}

/** One array, with whatever is stated of it. */
export async function decodeOne(
  bytes: Uint8Array,
  { fileName, ...stated }: Partial<ArrayRequest> & { fileName?: string } = {},
  context: DecodeContext = recordingContext(),
) {
  const name = stated.name ?? 'x';
  const request: ArrayRequest = { name, kind: 'vector', member: name, dtype: undefined, ...stated };
  const [array] = await decodeArrays({ form: 'file', file: { bytes, fileName } }, [request], context);
  return { ...array, numbers: numbersIn(array) };
}

export function numbersIn(vector: Vector): number[] {
  return times(lengthOf(vector), (index) => elementAt(vector, index));
}
