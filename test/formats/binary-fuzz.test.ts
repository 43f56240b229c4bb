import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DTYPE_BYTES } from '../../src/engine/vector.ts';
import { QdotError } from '../../src/errors.ts';
import { decodeArrays } from '../../src/formats/decode.ts';
import { npzOf, safetensorsOf } from '../support/archives.ts';
import { numbersIn, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { vectorOf } from '../support/vectors.ts';

const values = [1, 2, 3, 4, 5, 6];
const x = npyOf(values);
const { bytes } = vectorOf(values);
const WANTED = { name: 'x', member: 'x', dtype: undefined } as const;
const numRuns = Number(process.env.FUZZ_RUNS ?? 1000);

const edit = fc.record({
  at: fc.nat(1000),
  byte: fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('\0\xff0189-,:"\'()[]{}<>fiub', 'latin1'))),
  kind: fc.constantFrom('set', 'set', 'set', 'set', 'insert', 'remove', 'cut'),
});

function damage(file: Uint8Array, edits): Uint8Array {
  const list = [...file];
  for (const { at, byte, kind } of edits) {
    const place = at % (list.length + 1);
    if (kind === 'cut') list.length = place;
    else list.splice(place, kind === 'insert' ? 0 : 1, ...(kind === 'remove' ? [] : [byte]));
  }
  return Uint8Array.from(list);
}

test.each([
  ['.npy', x, false],
  ['converted .npy', npyFile(npyHeader('>i4', [2, 3, 2], true), bytes, 2), false],
  ['long double .npy', npyFile(npyHeader('<f16', [3]), new Uint8Array(48), 3), false],
  ['.npz', npzOf({ x, y: x }), true],
  ['deflated zip64 .npz', npzOf({ x, y: x }, { deflate: true, zip64: true }), true],
  ['.safetensors', safetensorsOf({ x: ['F64', [2, 3], bytes], y: ['I8', [48], bytes] }), false],
])(
  'a damaged %s file gives a whole array or a QdotError',
  async (fileName, file, hasChecksum) => {
    const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const input = { form: 'file', file: { bytes: damage(file, edits), fileName } } as const;
      const arrays = await decodeArrays(input, [WANTED], recordingContext()).catch((error) => {
        if (error instanceof QdotError) return [];
        throw error;
      });
      for (const array of arrays) {
        expect(array.bytes.length).toBe(array.shape.reduce((a, b) => a * b, DTYPE_BYTES[array.dtype]));
        if (hasChecksum) expect(numbersIn(array)).toEqual(values);
      }
    });
    await fc.assert(property, { seed: 1, numRuns });
  },
  numRuns * 20,
);
