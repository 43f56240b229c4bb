import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { QdotError } from '../../src/common/errors.ts';
import { DTYPE_BYTES } from '../../src/common/vector.ts';
import { decodeArrays } from '../../src/formats/decode.ts';
import { npzOf, safetensorsOf } from '../support/archives.ts';
import { sparseOf, vecsOf, word2vecOf } from '../support/binary-files.ts';
import { numbersIn, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { listColumn, parquetFile, parquetOf, plainColumn, STRING } from '../support/parquet.ts';
import { times, vectorOf } from '../support/vectors.ts';

const values = [1, 2, 3, 4, 5, 6];
const x = npyOf(values);
const { bytes } = vectorOf(values);
const WANTED = { name: 'x', kind: 'rows', member: 'x', dtype: undefined } as const;
const rows = [values.slice(0, 3), values.slice(3)];
const repeats = times(12, (row) => [row % 2, 1, 1, 1, 1, 1]);
const numRuns = Number(process.env.FUZZ_RUNS ?? 500);

const edit = fc.record({
  at: fc.nat(100_000),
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

function noArrays(error: unknown) {
  if (error instanceof QdotError) return [];
  throw error;
}

test.each([
  ['.npy', x, false],
  ['converted .npy', npyFile(npyHeader('>i4', [2, 3, 2], true), bytes, 2), false],
  ['long double .npy', npyFile(npyHeader('<f16', [3]), new Uint8Array(48), 3), false],
  ['.npz', npzOf({ x, y: x }), true],
  ['deflated zip64 .npz', npzOf({ x, y: x }, { deflate: true, zip64: true }), true],
  ['.safetensors', safetensorsOf({ x: ['F64', [2, 3], bytes], y: ['I8', [48], bytes] }), false],
  ['.npy.gz', gzipSync(x), true],
  ['.fvecs', vecsOf(rows, Float32Array), false],
  ['.bvecs', vecsOf(rows, Uint8Array), false],
  ['word2vec', word2vecOf(['a', 'b'], rows), false],
  ['plain .parquet', parquetOf({ a: values, b: values }, { codec: 'UNCOMPRESSED', rowGroupSize: 4 }), false],
  ...['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD'].map((codec) => [
    `${codec} .parquet`,
    parquetFile([listColumn('v', 'FLOAT', repeats)], { codec }),
    false,
  ]),
  ...['PLAIN', 'RLE_DICTIONARY', 'DELTA_BYTE_ARRAY'].map((encoding) => [
    `labelled ${encoding} .parquet`,
    parquetFile([plainColumn('word', STRING, ['oak', 'oat'], encoding), listColumn('v', 'FLOAT', rows)], {
      codec: 'UNCOMPRESSED',
    }),
    false,
  ]),
  [
    'delta .parquet',
    parquetFile([listColumn('v', 'INT32', repeats, 'DELTA_BINARY_PACKED')], { codec: 'UNCOMPRESSED' }),
    false,
  ],
])(
  'a damaged %s file gives a whole array or a QdotError',
  async (fileName, file, hasChecksum) => {
    const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const input = { form: 'file', file: { bytes: damage(file, edits), fileName } } as const;
      const arrays = await decodeArrays(input, [WANTED], recordingContext()).catch(noArrays);
      for (const array of arrays) {
        expect(array.bytes.length).toBe(array.shape.reduce((a, b) => a * b, DTYPE_BYTES[array.dtype]));
        const labels = await array.readLabels?.().catch((error) => void noArrays(error));
        if (labels) expect(labels).toHaveLength(array.shape[0]);
        if (hasChecksum) expect(numbersIn(array)).toEqual(values);
      }
    });
    await fc.assert(property, { seed: 1, numRuns });
  },
  numRuns * 20,
);

// Damage to the archive only fails a checksum, so this damages what lies inside it.
test.each([
  ['csr', { indptr: [0, 1, 3], indices: [2, 0, 1] }, [3]],
  ['csc', { indptr: [0, 1, 2, 3], indices: [1, 1, 0] }, [3]],
  ['bsr', { indptr: [0, 1, 1], indices: [0] }, [1, 1, 3]],
  ['coo', { row: [0, 1, 1], col: [2, 0, 1] }, [3]],
  ['dia', { offsets: [1] }, [1, 3]],
])(
  'a %s matrix with wrong integers gives a whole array or a QdotError',
  async (format, places, dataShape) => {
    const integer = fc.oneof(fc.integer({ min: -2, max: 5 }), fc.constantFrom(2 ** 31 - 1, -(2 ** 31)));
    const wrong = fc.array(fc.tuple(fc.nat(2), fc.nat(4), integer), { minLength: 1, maxLength: 2 });
    const property = fc.asyncProperty(wrong, async (edits) => {
      const members = structuredClone({ shape: [2, 3], ...places });
      const lists = Object.values(members);
      for (const [member, at, value] of edits) lists[member % lists.length].splice(at, 1, value);
      const file = sparseOf(format, members, npyOf([1, 2, 4], 'float64', dataShape));
      const arrays = await decodeArrays(
        { form: 'file', file: { bytes: file } },
        [WANTED],
        recordingContext(),
      ).catch(noArrays);
      for (const array of arrays) {
        expect(array.shape).toEqual(members.shape);
        expect(numbersIn(array).every((value) => Number.isInteger(value) && value >= 0 && value <= 7)).toBe(
          true,
        );
      }
    });
    await fc.assert(property, { seed: 1, numRuns: numRuns / 5 });
  },
  numRuns * 20,
);
