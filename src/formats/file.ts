// From one file, in whatever format, to the arrays that are wanted from it.

import type { ShapedArray } from '../common/array.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { DTYPES } from '../common/names.ts';
import { DTYPE_BYTES } from '../common/vector.ts';
import { type GzipRules, gunzip } from './archives/gzip.ts';
import { isTar, pickFromTar } from './archives/tar.ts';
import { readNpy } from './binary/npy.ts';
import { readNpz } from './binary/npz.ts';
import { readSafetensors } from './binary/safetensors.ts';
import { readVecs } from './binary/vecs.ts';
import { readWord2vec } from './binary/word2vec.ts';
import { bufferOf, type DecodeContext } from './context.ts';
import { invalidFile } from './damage.ts';
import { refusePicks, requireOneArray } from './demand.ts';
import { detectFormat, markedFormat, nameInsideGzip } from './detect/detect.ts';
import { looksLikeText, readText } from './text/index.ts';
import { type ArrayRequest, type ArrayRequests, type InputFile, requireStatedDtype } from './wanted.ts';

/** A .gz file that a server compressed again has two. */
const MAX_GZIP_LAYERS = 2;

/** Reads the arrays from one file, in the order of `requests`. A member that is wanted twice is decoded once. */
export async function readFile(
  file: InputFile,
  requests: ArrayRequests,
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const members = [...new Set(requests.map(({ member }) => member))];
  // With x=y the array is y's own, and no pick.
  const distinct = members.map((member) => {
    const [first, ...rest] = requests.filter((request) => request.member === member) as [
      ArrayRequest,
      ...ArrayRequest[],
    ];
    return { ...first, name: (rest.find(({ name }) => name === member) ?? first).name };
  }) as [ArrayRequest];
  const arrays = await readDistinct(file, distinct, context);
  return requests.map(({ member }) => arrays[members.indexOf(member)] as ShapedArray);
}

async function readDistinct(
  file: InputFile,
  requests: ArrayRequests,
  context: DecodeContext,
  gzipLayers: number = 0,
): Promise<ShapedArray[]> {
  const [first] = requests;
  const { bytes } = file;
  if ((first.format ?? 'text') === 'text' && isTar(bufferOf(bytes))) {
    const arrays = await readTar(bytes, requests, context);
    if (arrays.length > 0) return arrays;
  }
  const format = detectFormat(file, first);
  switch (format) {
    case 'gzip': {
      const content = await inflated(file, first, gzipLayers, context);
      const arrays = await readDistinct(content, requests, context, gzipLayers + 1);
      return arrays.map((array) => ({ ...array, readAs: `${array.readAs}, inside gzip` }));
    }
    case 'text':
      return readText(file, requests, context);
    case 'npz':
      return readNpz(bytes, requests, context);
    case 'safetensors':
      return readSafetensors(bytes, requests, context);
    case 'parquet':
      return (await import('./parquet/index.ts')).readParquet(bytes, requests, context);
  }

  if (format === 'raw') {
    refusePicks({ requests }, 'raw data');
    const held = requests.filter(({ name }) => requests.some(({ member }) => member === name));
    const placeOf = ({ member }: ArrayRequest): number => held.findIndex(({ name }) => name === member);
    return requests.map((request) => readRaw(bytes, request, placeOf(request), held.length));
  }
  const readAs = format === 'word2vec' ? 'a binary word2vec file' : `a .${format} file`;
  requireOneArray({ requests }, readAs);
  let array: ShapedArray;
  if (format === 'npy') array = await readNpy(bytes, first, context);
  else if (format === 'word2vec') array = await readWord2vec(bytes, first.name, context);
  else array = await readVecs(bytes, format, first.name, context);
  return [requireStatedDtype({ ...array, readAs }, first, readAs)];
}

async function readTar(
  archive: Uint8Array,
  requests: ArrayRequests,
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const arrays: ShapedArray[] = [];
  for (const [request, { path, bytes }] of await pickFromTar(archive, requests, context)) {
    const [array] = (await readText({ bytes }, [{ ...request, member: request.name }], context)) as [
      ShapedArray,
    ];
    arrays.push({ ...array, readAs: `${array.readAs}, the tar member ${describe(path)}` });
  }
  return arrays;
}

async function inflated(
  file: InputFile,
  { name, dtype, format }: ArrayRequest,
  layersBefore: number,
  context: DecodeContext,
): Promise<InputFile> {
  const { maxBodyBytes = Number.POSITIVE_INFINITY, maxTextBytes } = context;
  const rules: GzipRules = {
    limitFor(start) {
      const isText = format
        ? format === 'text'
        : !dtype && !markedFormat(bufferOf(start)) && looksLikeText(start);
      return isText && maxTextBytes < maxBodyBytes
        ? { bytes: maxTextBytes, setting: 'QDOT_MAX_TEXT_BYTES' }
        : { bytes: maxBodyBytes, setting: 'QDOT_MAX_BODY_BYTES' };
    },
    invalid: (fault) => invalidFile(name, 'a valid gzip file', fault),
  };
  if (layersBefore === MAX_GZIP_LAYERS)
    throw rules.invalid(`expected at most ${MAX_GZIP_LAYERS} layers of it`);
  const bytes = await gunzip(file.bytes, rules, context);
  return { bytes, fileName: nameInsideGzip(file), isWholeBody: file.isWholeBody };
}

/** Gives a view of one of `count` equal vectors that lie end to end. */
function readRaw(bytes: Uint8Array, request: ArrayRequest, index: number, count: number): ShapedArray {
  const { name, dtype } = request;
  if (dtype === undefined) {
    const message = `${name} is taken as raw bytes, and raw bytes need the dtype option`;
    const remedies = [...DTYPES.map((each) => ({ dtype: each })), { format: 'text' }];
    throw new QdotError('invalid_option', message, { vector: name, option: 'dtype', remedies });
  }
  const unit = count * DTYPE_BYTES[dtype];
  if (bytes.length % unit !== 0) {
    const content = count === 1 ? name : `${count} equal vectors`;
    const message = `expected a multiple of ${unit} bytes for ${content} of ${dtype}, received ${bytes.length}`;
    throw new QdotError('invalid_input', message, count === 1 ? { vector: name } : {});
  }
  const size = bytes.length / count;
  return {
    bytes: bytes.subarray(index * size, (index + 1) * size),
    dtype,
    shape: [bytes.length / unit],
    isRaw: true,
    readAs: 'raw bytes',
  };
}
