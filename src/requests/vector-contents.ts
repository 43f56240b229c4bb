// The vectors that go with a stored matrix in a product or a solve.

import type { FileOptions } from '../api/options.ts';
import { asRows, type MatrixArray, requireOneVector, type ShapedArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import type { ArrayName } from '../common/problems.ts';
import type { DecodeContext } from '../formats/context.ts';
import { decodeArrays, type Input } from '../formats/decode.ts';
import type { ArrayRequest } from '../formats/wanted.ts';
import { type Contents, requestOf } from './contents.ts';

/** The options that pick each array from a file of several. */
type Members<Name extends ArrayName> = FileOptions & Record<Name, string>;

export const vectorsContents: Contents<Members<'x'> & { columns?: number | undefined }, MatrixArray> = {
  names: ['x'],
  soleName: 'x',
  async decode(input, options, context) {
    const [x] = await decodeArrays(input, [requestOf('x', options.x, options, { kind: 'rows' })], context);
    return asRows(x, options.columns, 'x');
  },
};

export const residualContents: Contents<Members<'x' | 'b'>, { x: ShapedArray; b: ShapedArray }> = {
  names: ['x', 'b'],
  decode: (input, options, context) => decodeVectors(['x', 'b'], input, options, context),
};

export const solveContents: Contents<Members<'b' | 'x0'>, { b: ShapedArray; x0?: ShapedArray }> = {
  names: ['b', 'x0'],
  soleName: 'b',
  async decode(input, options, context) {
    const both = (): Promise<Record<'b' | 'x0', ShapedArray>> =>
      decodeVectors(['b', 'x0'], input, options, context);
    if (options.x0 !== 'x0' || (input.form !== 'file' && holds(input, 'x0'))) return both();
    // Only reading a file shows whether it has an x0 too.
    const sibling = input.form === 'file' ? 'x0' : undefined;
    return decodeVectors(['b'], input, options, context, { sibling }).catch((error: unknown) => {
      if (error instanceof QdotError && error.place.vector === 'x0') return both();
      throw error;
    });
  },
};

export const eigenvalueContents: Contents<Members<'x0'>, { x0?: ShapedArray }> = {
  names: ['x0'],
  soleName: 'x0',
  decode: async (input, options, context) =>
    options.x0 !== 'x0' || holds(input, 'x0') ? decodeVectors(['x0'], input, options, context) : {},
};

function holds(input: Input, name: ArrayName): boolean {
  if (input.form === 'json') return (input.members.get(name) ?? null) !== null;
  return input.form === 'parts'
    ? input.parts.has(name)
    : Boolean(input.file.bytes.length || input.file.fileName);
}

async function decodeVectors<Name extends ArrayName>(
  names: readonly Name[],
  input: Input,
  options: Members<Name>,
  context: DecodeContext,
  own?: Partial<ArrayRequest>,
): Promise<Record<Name, ShapedArray>> {
  const requests = names.map((name) => requestOf(name, options[name], options, own));
  const arrays = await decodeArrays(input, requests, context);
  const named = names.map((name, at): [Name, ShapedArray] => [name, arrays[at] as ShapedArray]);
  for (const [name, array] of named) requireOneVector(array, name);
  return Object.fromEntries(named) as Record<Name, ShapedArray>;
}
