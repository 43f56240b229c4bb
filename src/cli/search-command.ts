import type { Command } from 'commander';
import { z } from 'zod';
import { fileFields, memberField } from '../api/options.ts';
import { type SearchResult, searchFields } from '../api/search.ts';
import type { ShapedArray } from '../common/array.ts';
import { describe, formatNumber } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { isId } from '../common/matrix-id.ts';
import { Matrix } from '../engine/matrix.ts';
import { serialize } from '../http/serialize.ts';
import { sharedEngine } from '../library/engine.ts';
import { readIds, resultOf } from '../library/search.ts';
import { matrixContents, searchContents } from '../requests/contents.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { searchMatrix } from '../search/in-memory.ts';
import { type SearchRequest, searchRequestOf } from '../search/request.ts';
import { namingFiles } from './failure.ts';
import { addFlags, readFlags } from './flags.ts';
import { loadParts } from './loading.ts';
import { heldSource, openSource, type Source } from './source.ts';
import { addStoreFlags, openStore, type StoreFlags } from './stores.ts';
import { reportReading, tableOf } from './terminal.ts';

const schema = z.strictObject({
  ...searchFields,
  ...fileFields,
  matrix: memberField('matrix'),
  x: memberField('x', ' It holds the queries.'),
});
const reader = new OptionReader(schema);

type Options = z.output<typeof schema>;
type Labelled = Pick<ShapedArray, 'readLabels'>;

/** The rows to search. */
interface Collection extends Labelled {
  search(request: SearchRequest): Promise<SearchResult>;
}

const CLOSING_HELP = `
Examples:
  qdot search rows.npy queries.npy -k 5 --metric cosine
  qdot search glove.txt words.txt --only 3,5,8
  qdot search ID,ID queries.npy --url http://localhost:8080`;

export function addSearchCommand(program: Command): void {
  const command = program
    .command('search')
    .description('find the true best rows for each query')
    .argument('<rows>', 'a file of rows; with --url or --data-dir, stored ids separated by commas')
    .argument('<queries>', 'a file of one query, or of a query in each row; - is standard input');
  addFlags(command, reader);
  command
    .optionsGroup('Computing:')
    .option('--only <rows>', 'The row numbers to choose from: a file, or numbers separated by commas.');
  addStoreFlags(command).addHelpText('after', CLOSING_HELP).action(runSearch);
}

async function runSearch(
  rows: string,
  queriesPath: string,
  flags: StoreFlags & { only?: string },
): Promise<void> {
  const options = reader.read(readFlags(flags, reader), new Map());
  const isStored = flags.url !== undefined || flags.dataDir !== undefined;
  const matrix = isStored ? undefined : await openSource(rows);
  // A pipe gives its bytes only once.
  const x = matrix && queriesPath === rows ? matrix : await openSource(queriesPath);
  const sources = { x, ...(flags.only !== undefined && { only: await openOnly(flags.only) }) };
  const collection = matrix ? await fromFile(matrix, options, flags) : await fromStore(rows, flags);
  try {
    const { queries, only } = await loadParts(searchContents, sources, options);
    if (!flags.quiet) reportReading(x, queries);
    const result = await collection.search(searchRequestOf({ queries, only }, options));
    process.stdout.write(
      `${flags.json ? serialize(result) : await listingOf(result, queries, collection)}\n`,
    );
  } catch (error) {
    throw namingFiles(error, sources);
  }
}

async function openOnly(text: string): Promise<Source> {
  if (!/^[\d,\s]*$/.test(text)) return openSource(text);
  return heldSource('--only', 'only.json', [
    Buffer.from(JSON.stringify(text.match(/\d+/g)?.map(Number) ?? [])),
  ]);
}

async function fromFile(source: Source, options: Options, { quiet }: StoreFlags): Promise<Collection> {
  try {
    const array = await loadParts(matrixContents, { matrix: source }, options);
    if (!quiet) reportReading(source, array);
    const matrix = await Matrix.of(sharedEngine(), array, array.shape[1]);
    return {
      readLabels: array.readLabels,
      search: async (request) => resultOf(await searchMatrix(matrix, request)),
    };
  } catch (error) {
    throw namingFiles(error, { matrix: source });
  }
}

async function fromStore(list: string, flags: StoreFlags): Promise<Collection> {
  const ids = readIds(list);
  const stranger = ids.find((id) => !isId(id));
  if (stranger !== undefined) {
    const reason = `expected stored ids with --url or --data-dir, received ${describe(stranger)}; "qdot matrices store" gives a file's id`;
    throw new QdotError('invalid_option', reason);
  }
  const store = await openStore(flags);
  return { search: (request) => store.search(ids, request) };
}

async function listingOf(
  { rows, scores }: SearchResult,
  queries: Labelled,
  collection: Labelled,
): Promise<string> {
  const [queryLabels, labels] = [await queries.readLabels?.(), await collection.readLabels?.()];
  const lines = rows.flatMap((list, query) =>
    list.map((row, place) => [
      queryLabels?.[query] ?? String(query),
      String(place + 1),
      String(row),
      formatNumber(scores[query]?.[place] as number),
      ...(labels ? [labels[row] ?? ''] : []),
    ]),
  );
  return tableOf(['query', 'rank', 'row', 'score', ...(labels ? ['label'] : [])], lines);
}
