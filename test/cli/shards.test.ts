import { writeFileSync } from 'node:fs';
import { freemem } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { compute } from '../../src/cli/compute.ts';
import { heldSource, openSources } from '../../src/cli/source.ts';
import { safetensorsOf } from '../support/archives.ts';
import { folderForFile } from '../support/folder.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { formOf, startService } from '../support/service.ts';
import { times } from '../support/vectors.ts';

vi.mock('node:os', async (original) => {
  const os = await original();
  return { ...os, freemem: vi.fn(os.freemem) };
});

const folder = folderForFile();
const service = await startService();
const small = await startService({ QDOT_MAX_BODY_BYTES: '20000' });
afterAll(() => Promise.all([service.close(), small.close()]));

const values = times(24, (at) => Math.sin(at + 1) * 3 ** (at % 7));
const bytesOf = (array) => Buffer.from(array.buffer);
const npy = (descr, data, shape = [24], fortran = false) => npyFile(npyHeader(descr, shape, fortran), data);
const doubles = (list, shape?, fortran?) => npy('<f8', bytesOf(Float64Array.from(list)), shape, fortran);
const longDoubles = (hex) => npy('<f16', Buffer.from(hex.padStart(24 * 32, '0'), 'hex'));
const plain = doubles(values);
const tensors = safetensorsOf({
  a: ['F64', [24], plain.subarray(128)],
  unused: ['U8', [3], new Uint8Array(3)],
  b: ['I16', [4, 6], bytesOf(Int16Array.from(values))],
});
const fortran = (list) => doubles(list, [2, 1, 3, 4], true);

async function run(files, options, flags) {
  const paths = files.map((_, at) => join(folder, `${at}.npy`));
  for (const [at, path] of paths.entries()) writeFileSync(path, files[at]);
  const job = { sources: await openSources(paths[0], paths[1]), options: new Map(Object.entries(options)) };
  return compute(job, { quiet: true, ...flags }).then(
    ({ result }) => JSON.stringify(result),
    ({ code, message }) => `${code}: ${message}`,
  );
}

async function singleCall([x, y], options) {
  const reply = await (await service.dot(y ? formOf({ x, y }) : x, `${new URLSearchParams(options)}`)).json();
  return reply.code ? `${reply.code}: ${reply.detail}` : JSON.stringify(reply);
}

describe.each([
  ['in process', {}],
  ['on a service', { url: service.url }],
])('%s', (_place, flags) => {
  test.each([
    ['two tensors', [tensors], { x: 'b', y: 'a' }, '"n":24'],
    ['one tensor twice', [tensors], { x: 'b', y: 'b' }, '"n":24'],
    ['a tensor beside a .npy file', [plain, tensors], { y: 'b' }, '"n":24'],
    ['a tensor of another dtype', [tensors], { x: 'a', y: 'b', dtype: 'float64' }, 'a tensor of int16'],
    ['another length', [plain, plain], { n: 25 }, 'n is 25'],
    [
      'bfloat16 from JAX',
      [npy('<V2', bytesOf(Uint16Array.of(0x3fc0, 0x4000)), [2])],
      { y: 'x', dtype: 'bfloat16' },
      '"value":6.25',
    ],
    ['float64', [plain, doubles(values.toReversed())], { tolerance: 1e-3, verify: true }, '"n":24'],
    ['one file', [plain], { y: 'x', bins: false, backend: 'cpu' }, '"n":24'],
    [
      'big-endian with float16',
      [npy('>f4', bytesOf(Float32Array.from(values)).swap32()), npyOf(values.map(Math.round), 'float16')],
      {},
      '"n":24',
    ],
    [
      'integers',
      [npy('|i1', bytesOf(Int8Array.from(values))), npy('>i2', bytesOf(Int16Array.from(values)).swap16())],
      {},
      '"n":24',
    ],
    ['long doubles', [longDoubles('00000000000000c0ff3f000000000000'), plain], {}, '"n":24'],
    ['Fortran order', [fortran(values), fortran(values.toReversed())], { selection: 'paper' }, '"n":24'],
    ['a matrix with a flat vector', [doubles(values, [4, 6]), plain], {}, '"n":24'],
    ['no elements', [npyOf([]), npyOf([], 'float32')], {}, '"n":0'],
    ['two NaNs', [doubles(values.with(20, NaN)), doubles(values.with(13, NaN))], {}, 'y[13] is NaN'],
    ['a NaN in Fortran order', [fortran(values.with(15, NaN)), fortran(values)], {}, 'x[18] is NaN'],
    [
      'a long integer',
      [plain, npy('<i8', bytesOf(new BigInt64Array(24).with(17, 2n ** 53n + 1n)))],
      {},
      'y[17]',
    ],
    ['long doubles of an unknown layout', [longDoubles('ff3f'), plain], {}, 'uncertain'],
    ['unlike shapes', [doubles(values, [4, 6]), doubles(values, [6, 4])], {}, 'shape_mismatch'],
    ['unlike lengths', [plain, npyOf([1])], {}, 'length_mismatch'],
    ['a cut file', [plain, plain.subarray(0, -1)], {}, 'bytes of data'],
    ['a wrong dtype', [plain, plain], { yDtype: 'float32' }, 'option yDtype'],
    ['one file for two vectors', [plain], {}, 'holds one'],
    ['a member', [plain, plain], { x: 'weights' }, 'no members'],
  ])('shards give the reply of a single call for %s', async (_name, files, given, words) => {
    const expected = await singleCall(files, given);
    expect(expected).toContain(words);
    expect(await run(files, given, { ...flags, shardBytes: 80 })).toBe(expected);
  });

  test('orders that disagree are refused in shards, and work whole', async () => {
    const files = [plain, fortran(values)];
    expect(await run(files, {}, { ...flags, shardBytes: 80 })).toContain(
      'save y with numpy.ascontiguousarray',
    );
    expect(await run(files, {}, flags)).toBe(await singleCall(files, {}));
  });

  test('shards of a pipe cross its chunks', async () => {
    const chunks = times(Math.ceil(plain.length / 50), (at) => plain.subarray(50 * at, 50 * at + 50));
    const job = { sources: [heldSource('a pipe', '-', chunks)], options: new Map([['y', 'x']]) };
    const { result } = await compute(job, { ...flags, quiet: true, shardBytes: 56 });
    expect(JSON.stringify(result)).toBe(await singleCall([plain], { y: 'x' }));
  });
});

test('files past the body limit go in shards unasked', async () => {
  const files = [Math.sin, Math.cos].map((wave) => npyOf(times(5000, (at) => wave(at))));
  expect(await run(files, {}, { url: small.url })).toBe(await singleCall(files, {}));
});

test('so do files past half of the free memory, which are read once in each pass', async () => {
  const source = heldSource('x', 'x', [plain]);
  const chunks = vi.spyOn(source, 'chunks');
  const job = { sources: [source], options: new Map([['y', 'x']]) };
  vi.mocked(freemem).mockReturnValueOnce(plain.length);
  expect(JSON.stringify((await compute(job, { quiet: true })).result)).toBe(
    await singleCall([plain], { y: 'x' }),
  );
  expect(chunks.mock.calls.filter(([, start]) => start > 0)).toEqual(times(2, () => [192, 128]));
});

test('--shard-bytes is refused for other formats', async () => {
  expect(await run([plain, '1 2'], {}, { shardBytes: 80 })).toContain('expected .npy or safetensors files');
});
