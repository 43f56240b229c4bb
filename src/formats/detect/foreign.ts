// Files that people keep arrays in and that qdot does not read, so that each is refused by its name.

import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import type { Dtype } from '../../common/vector.ts';
import { isTar } from '../archives/tar.ts';
import { bufferOf } from '../context.ts';
import { isCountedArray, isFortranRecords, isIdx, isMatlab4, isNetCdf, isPetsc } from './foreign-headers.ts';

interface Foreign {
  kind: string;
  wayOut: string;
  /** For the first bytes in hexadecimal. Long enough that raw numbers match by chance under 1 time in 10^9. */
  start?: RegExp;
  /** For a format whose first bytes do not settle it. `dtype` is what the file would be read as if it were raw. */
  fits?(file: Buffer, dtype: Dtype): boolean;
  /** For the name of a member, where the file is a zip archive. */
  member?: RegExp;
  extension?: RegExp;
}

const UNPACK = 'decompress it first';
const EXTRACT = 'extract the file from it first';
const SAVE_NPY = 'save the array with numpy.save';
const hex = (text: string): string => Buffer.from(text, 'latin1').toString('hex');
const startsWith = (...texts: string[]): RegExp => new RegExp(`^(${texts.map(hex).join('|')})`);

const FOREIGN: Foreign[] = [
  {
    kind: 'a Git LFS pointer, which stands in for the file',
    wayOut: 'fetch the file itself with git lfs pull',
    start: new RegExp(`^(efbbbf)?${hex('version https://')}(${hex('git-lfs.')}|${hex('hawser.')})`),
  },
  {
    kind: 'a git-annex pointer, which stands in for the file',
    wayOut: 'fetch the file itself with git annex get',
    start: startsWith('/annex/objects/'),
  },
  { kind: 'a bzip2 file', wayOut: UNPACK, start: /^425a683.314159265359/ },
  { kind: 'an xz file', wayOut: UNPACK, start: /^fd377a585a00/ },
  { kind: 'a Zstandard file', wayOut: UNPACK, start: /^28b52ffd/ },
  { kind: 'an LZ4 file', wayOut: UNPACK, start: /^04224d18[4-7].[4-7]0/ },
  { kind: 'a 7-Zip archive', wayOut: EXTRACT, start: /^377abcaf271c/ },
  {
    kind: 'a tar archive',
    wayOut: EXTRACT,
    fits: isTar,
  },
  {
    kind: 'a spreadsheet (.xlsx, .xls or .ods)',
    wayOut: 'save the sheet as CSV',
    start: /^d0cf11e0a1b11ae1/,
    member: /^(xl\/workbook\.|content\.xml$)/,
  },
  { kind: 'an encrypted Parquet file', wayOut: 'write it with no encryption', start: startsWith('PARE\x15') },
  {
    kind: 'an Arrow file',
    wayOut: 'write the table as Parquet',
    start: new RegExp(`^(${hex('ARROW1\0\0')}|ffffffff.{6}0010000000)`),
  },
  { kind: 'an SQLite database', wayOut: 'export the table as CSV', start: startsWith('SQLite format 3\0') },
  {
    kind: 'a MATLAB .mat file',
    wayOut: 'save the array as text, with save -ascii -double',
    start: startsWith('MATLAB 5.0 MAT', 'MATLAB 7.3 MAT'),
    fits: isMatlab4,
    extension: /\.mat$/i,
  },
  { kind: 'a binary Octave file', wayOut: 'save the array with save -text', start: startsWith('Octave-1-') },
  {
    kind: 'an R data file',
    wayOut: 'save the data with write.csv',
    start: /^(5244[58]3[23]0a)?580a0000000[23]000[2-9]/,
    extension: /\.(rds|rda|rdata)$/i,
  },
  {
    kind: 'a Stata, SPSS or SAS data file',
    wayOut: 'export the table as CSV',
    start: startsWith('<stata_dta>', '$FL2@(#)', '$FL3@(#)'),
    extension: /\.(dta|sas7bdat)$/i,
  },
  { kind: 'a NetCDF file', wayOut: SAVE_NPY, fits: isNetCdf, extension: /\.nc$/i },
  { kind: 'a FITS file', wayOut: SAVE_NPY, start: startsWith('SIMPLE  =   ') },
  { kind: 'an Armadillo file', wayOut: 'save the matrix as csv_ascii', start: startsWith('ARMA_MAT_BIN_') },
  { kind: 'a WAV file', wayOut: SAVE_NPY, start: new RegExp(`^${hex('RIFF')}.{8}${hex('WAVE')}`) },
  { kind: 'a PNG image', wayOut: SAVE_NPY, start: startsWith('\x89PNG\r\n') },
  {
    kind: 'an HDF5 file, such as NetCDF-4',
    wayOut: SAVE_NPY,
    start: startsWith('\x89HDF\r\n'),
    extension: /\.(h5|hdf5?)$/i,
  },
  {
    kind: 'a PyTorch file',
    wayOut: 'save the tensors with safetensors.torch.save_file',
    start: /^80028a0a6cfc9c46/,
    member: /\/data\.pkl$/,
    extension: /\.pth?$/i,
  },
  {
    kind: 'a Python pickle',
    wayOut: SAVE_NPY,
    start: new RegExp(`^800([45]95.{8}00000000|[23](${hex('cnumpy')}|${hex('cpandas')}|[57]d7100))`),
    extension: /\.(pkl|pickle)$/i,
  },
  {
    kind: 'a GGUF model',
    wayOut: 'read the tensor with gguf.GGUFReader, and save it with numpy.save',
    start: new RegExp(`^${hex('GGUF')}(0[1-9]000000|0000000[1-9])`),
    extension: /\.gguf$/i,
  },
  { kind: 'a fastText model', wayOut: 'use its .vec file', start: /^ba164f2f0[bc]000000/ },
  {
    kind: 'a FAISS index',
    wayOut: 'take the vectors from reconstruct_n, and save them with numpy.save',
    start: /^49.{30}(0000100000000000){2}/,
  },
  {
    kind: 'a binary PETSc file',
    wayOut: 'read it with PetscBinaryIO, and save the array with numpy.save',
    fits: isPetsc,
  },
  { kind: 'an IDX file', wayOut: SAVE_NPY, fits: isIdx },
  {
    kind: 'unformatted Fortran records, each between two lengths',
    wayOut: "write the array with access='stream', or read it with scipy.io.FortranFile and use numpy.save",
    fits: isFortranRecords,
  },
];

const START_BYTES = 32;
const ANY_START = new RegExp(FOREIGN.flatMap(({ start }) => start?.source ?? []).join('|'));
const TOLD_BY_LAYOUT = FOREIGN.filter(({ fits }) => fits);

export function refuseForeignStart(bytes: Uint8Array, name: ArrayName): void {
  const start = bufferOf(bytes).toString('hex', 0, START_BYTES);
  if (ANY_START.test(start)) refuseForeign('start', start, name);
}

export function refuseForeignLayout(file: Buffer, dtype: Dtype, name: ArrayName): void {
  const found = TOLD_BY_LAYOUT.find(({ fits }) => fits?.(file, dtype));
  if (found) throw refusalOf(found, name);
}

/** Formats that are read are looked for first. With a stated dtype, the size could as well be a very small element. */
export function refuseCountedArray(file: Buffer, dtype: Dtype | undefined, name: ArrayName): void {
  if (!isCountedArray(file, dtype ?? 'float32')) return;
  const kind = 'an array with its size in front, as in .fbin';
  const wayOut = 'leave the size out, or save the array with numpy.save';
  if (!dtype) throw refusalOf({ kind, wayOut }, name);
  const message = `${name} may be raw ${dtype}, or ${kind}; ${wayOut}, unless all of it is elements`;
  throw new QdotError('unsupported_format', message, { vector: name, remedies: [{ format: 'raw' }] });
}

export function refuseForeign(clue: 'start' | 'member' | 'extension', text: string, name: ArrayName): void {
  const found = FOREIGN.find((foreign) => foreign[clue]?.test(text));
  if (found) throw refusalOf(found, name);
}

/** It does not offer the format raw, which would read the file's header as numbers. */
function refusalOf({ kind, wayOut }: Foreign, name: ArrayName): QdotError {
  const message = `expected a format that qdot reads for ${name}, received ${kind}; ${wayOut}`;
  return new QdotError('unsupported_format', message, { vector: name });
}
