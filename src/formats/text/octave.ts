// Octave's own text format: variables, each under comments that give its name, type and sizes.

import type { ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { pickMembers, refusal } from '../demand.ts';
import { type Source, sourceOf } from './source.ts';
import { readTable } from './table.ts';

interface Variable {
  name: string;
  type: string;
  hasManyAxes: boolean;
  /** The count of its numbers, where the comments state it. */
  length: number | undefined;
  start: number;
  line: number;
}

const HEADING =
  /^# name: (\w+)\r?\n# type: ([^\r\n]*)(?:\r?\n# (?:(ndims):|rows: (\d+)\r?\n# columns: (\d+)))?/;
const HEADING_BYTES = 512;
const PLAIN_TYPE = /^(?:float |bool )?(?:matrix|scalar)$/;
const MAX_VARIABLES = 4096;
const BYTES_BETWEEN_PAUSES = 2 ** 16;
const LINE_FEED = 0x0a;
const HASH = 0x23;

export function isOctave({ opening }: Source): boolean {
  return /^# name: \w+\r?\n# type: /m.test(opening.slice(0, 1024));
}

export async function readOctave(source: Source): Promise<ShapedArray[]> {
  const variables = await findVariables(source);
  const names = variables.map(({ name }) => name);
  const places = new Map(names.map((name, at) => [name, at]));
  const arrays: ShapedArray[] = [];
  for (const [request, at] of pickMembers(places, source.requests, 'a variable')) {
    const { name, type, hasManyAxes, length, start, line } = variables[at] as Variable;
    if (names.indexOf(name) < at) throw refusal(source, line, `expected the name ${describe(name)} once`);
    if (hasManyAxes || !PLAIN_TYPE.test(type)) {
      const fault = `expected a full real matrix of two axes, received the type ${describe(type)}; write it with save -ascii -double`;
      throw refusal(source, line, fault, {}, 'unsupported_format');
    }
    const options = { decimal: 'point', header: false, index: false } as const;
    const demand = { ...source, options, requests: [{ ...request, member: request.name }] };
    const bytes = source.bytes.subarray(start, variables[at + 1]?.start);
    const [array] = (await readTable(sourceOf(demand, bytes, line))) as [ShapedArray];
    const received = array.bytes.length / Float64Array.BYTES_PER_ELEMENT;
    if (received !== (length ?? received)) {
      throw refusal(source, line, `expected ${length} numbers in ${describe(name)}, received ${received}`);
    }
    arrays.push({ ...array, readAs: `the Octave variable ${describe(name)}` });
  }
  return arrays;
}

async function findVariables(source: Source): Promise<Variable[]> {
  const { bytes, context } = source;
  const variables: Variable[] = [];
  for (let at = 0, line = 1; at < bytes.length; at++) {
    if (at % BYTES_BETWEEN_PAUSES === 0) await context.pause();
    if (bytes[at] === LINE_FEED) line++;
    if (bytes[at] !== HASH || (at > 0 && bytes[at - 1] !== LINE_FEED)) continue;
    const [, name, type = '', axes, rows, columns] =
      HEADING.exec(bytes.toString('utf8', at, at + HEADING_BYTES)) ?? [];
    if (name === undefined) continue;
    const length = rows === undefined ? undefined : Number(rows) * Number(columns);
    variables.push({ name, type, hasManyAxes: axes !== undefined, length, start: at, line });
    if (variables.length > MAX_VARIABLES)
      throw refusal(source, undefined, `expected at most ${MAX_VARIABLES} variables, received more`);
  }
  return variables;
}
