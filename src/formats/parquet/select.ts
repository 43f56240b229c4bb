// Decides which columns are the array that a request wants, by the rules that tables of text follow.

import { describe, describeNames } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { Remedy } from '../../common/problems.ts';
import {
  candidatesBesideLists,
  holdsIds,
  isIndexReadBack,
  labelColumn,
  mayBeIndex,
} from '../table/columns.ts';
import { type ArrayRequest, type ArrayRequests, waysToPick } from '../wanted.ts';
import type { ParquetColumn } from './footer.ts';

export interface Selection {
  /** One list column, or plain ones. All hold numbers. */
  data: ParquetColumn[];
  labels: ParquetColumn | undefined;
}

/** `names` are the arrays' own, which pick nothing. */
export function selectColumns(
  columns: readonly ParquetColumn[],
  request: ArrayRequest,
  requests: ArrayRequests,
  names: readonly string[],
): Selection {
  const isPicked = !names.includes(request.member);
  // A caller who wants all rows must not get only the column x of a table of points.
  const wantsAll = !isPicked && requests.length === 1 && request.kind === 'rows';
  const named = namedColumn(
    wantsAll ? columns.filter(({ kind }) => kind === 'list') : columns,
    request.member,
  );
  const data = named ? [named] : unnamedColumns(columns, request, requests, isPicked);
  const unread = data.find(({ type }) => !type);
  if (unread) {
    const { type, logical_type: logical, converted_type: converted } = unread.element;
    const stored = logical?.type ?? converted ?? type;
    const received = unread.kind === 'list' && type !== 'BYTE_ARRAY' ? `nested lists of ${stored}` : stored;
    const message = `expected numbers or lists of numbers in the Parquet column ${describe(unread.name)}, received ${received}; cast it to a list of floats`;
    throw new QdotError('unsupported_format', message, { vector: request.name });
  }
  const chosen = new Set(data);
  const others = columns.filter(
    (column) => !chosen.has(column) && column.kind !== 'empty' && !column.isOpaque,
  );
  return { data, labels: others.find(({ isIndex }) => isIndex) ?? labelColumn(others) };
}

/** By its name, then its name in any letter case, then its number from 1. */
function namedColumn(columns: readonly ParquetColumn[], member: string): ParquetColumn | undefined {
  const exact = columns.filter(({ name }) => name === member);
  const found =
    exact.length > 0 ? exact : columns.filter(({ name }) => name.toLowerCase() === member.toLowerCase());
  if (found.length > 1)
    throw new Error(`expected one column named ${describe(member)}, received ${found.length}`);
  const isByNumber = /^\d+$/.test(member) && !columns.some(({ name }) => /^\d+$/.test(name));
  return found[0] ?? (isByNumber ? columns[Number(member) - 1] : undefined);
}

function unnamedColumns(
  columns: readonly ParquetColumn[],
  request: ArrayRequest,
  requests: ArrayRequests,
  isPicked: boolean,
): ParquetColumn[] {
  const { name, member, kind, text: { index } = {} } = request;
  const refusal = (fault: string, remedies: Remedy[]): QdotError =>
    new QdotError(isPicked ? 'invalid_option' : 'invalid_input', `in the Parquet file of ${name}, ${fault}`, {
      vector: name,
      ...(isPicked && { option: name }),
      remedies,
    });
  const isLabels = (column: ParquetColumn, at: number): boolean =>
    column.kind !== 'list' &&
    index !== false &&
    (column.isIndex || holdsIds(column) || isIndexReadBack(column) || (at === 0 && index === true));
  const unlabelled = columns.filter((column, at) => !isLabels(column, at));
  const besideLists = candidatesBesideLists(unlabelled);
  const choices = besideLists.length > 0 ? besideLists : unlabelled.filter(isNumbers);
  const [first] = choices;
  const allNames = describeNames(columns.map((column) => column.name));
  if (!first && !isPicked) {
    const ids = columns.some(isNumbers) ? ' beside the ids' : '';
    throw refusal(
      `expected a column of numbers${ids}, received the columns ${allNames}`,
      ids ? [{ index: false }] : [],
    );
  }

  const isTable = besideLists.length === 0 && kind === 'rows';
  const mayBeInBytes =
    columns.some(({ isOpaque }) => isOpaque) && choices.every(({ kind }) => kind === 'integer');
  if (!first || isPicked || requests.length > 1 || mayBeInBytes || (choices.length > 1 && !isTable)) {
    const picks = waysToPick(
      choices.map((column) => column.name),
      requests,
    );
    const remedies = choices.length === 1 && requests.length > 1 && !isPicked ? [{ y: 'x' }] : picks;
    const advice = remedies.length === 0 ? `; pick one with the option ${name}` : '';
    throw refusal(
      `expected a column named ${describe(member)}, received the columns ${allNames}${advice}`,
      remedies,
    );
  }

  const standsOut = first.kind === 'integer' && choices.slice(1).every(({ kind }) => kind === 'fraction');
  if (choices.length > 1 && index === undefined && first === columns[0] && (standsOut || mayBeIndex(first)))
    throw refusal(`the column ${describe(first.name)} may be an index, or data`, [
      { index: true },
      { index: false },
    ]);
  return choices;
}

function isNumbers({ kind }: ParquetColumn): boolean {
  return kind === 'integer' || kind === 'fraction';
}
