import type { Command } from 'commander';
import { z } from 'zod';
import { fileFields, memberField } from '../api/options.ts';
import { type SearchResult, searchFields } from '../api/search.ts';
import { describe, formatNumber } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { elementAt } from '../common/vector.ts';
import { withLabels } from '../library/search.ts';
import { searchContents } from '../requests/contents.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { searchRequestOf } from '../search/request.ts';
import {
  addRowsArgument,
  type Labels,
  namesStore,
  type Rows,
  rowsInFile,
  rowsInStore,
} from './collection.ts';
import { saveTo } from './download.ts';
import { namingFiles } from './failure.ts';
import { addFlags, readFlags } from './flags.ts';
import { formatOf, truthChunks } from './list-files.ts';
import { loadParts } from './loading.ts';
import { heldSource, openSource, type Source } from './source.ts';
import { addStoreFlags, type StoreFlags } from './stores.ts';
import { printJson, reportReading, tableOf } from './terminal.ts';

const schema = z.strictObject({
  ...searchFields,
  ...fileFields,
  matrix: memberField('matrix'),
  x: memberField('x', ' It holds the queries.'),
});
const reader = new OptionReader(schema);

type Flags = StoreFlags & { like?: string[]; only?: string; except?: string; out?: string };

const ROW_NUMBERS = /^[\d,\s]*$/;

const CLOSING_HELP = `
Examples:
  qdot search rows.npy queries.npy -k 5 --metric cosine
  qdot search glove.txt --like dog --metric cosine
  qdot search base.fvecs queries.fvecs -k 100 --metric l2 --out truth.ivecs
  qdot search ID,ID queries.npy --only 3,5,8 --url http://localhost:8080`;

export function addSearchCommand(program: Command): void {
  const command = addRowsArgument(program.command('search'))
    .description('find the true best rows for each query')
    .argument('[queries]', 'a file of one query, or of a query in each row; - is standard input');
  addFlags(command, reader);
  command
    .optionsGroup('Computing:')
    .option(
      '--like <label>',
      'In place of queries, the row with this label, or where there are no labels this number. It may be repeated.',
      (label: string, earlier: string[] = []) => [...earlier, label],
    )
    .option('--only <rows>', 'The row numbers to choose from: a file, or numbers separated by commas.')
    .option('--except <rows>', 'The row numbers to leave out, given likewise.')
    .optionsGroup('Output:')
    .option('-o, --out <file>', 'Write the row numbers to this .ivecs or .npy file, and print no table.');
  addStoreFlags(command).addHelpText('after', CLOSING_HELP).action(runSearch);
}

async function runSearch(rowsPath: string, queriesPath: string | undefined, flags: Flags): Promise<void> {
  const given = reader.read(readFlags(flags, reader), new Map());
  const { like, out } = flags;
  if ((like === undefined) === (queriesPath === undefined))
    throw new QdotError(
      'invalid_option',
      `expected a file of queries or --like, received ${like ? 'both' : 'neither'}`,
    );
  const file = out === undefined ? undefined : { save: saveTo(out), format: formatOf(out, ['ivecs', 'npy']) };
  const matrix = namesStore(flags) ? undefined : await openSource(rowsPath);
  const sources: Record<string, Source> = {};
  // A pipe gives its bytes only once.
  if (queriesPath !== undefined)
    sources.x = matrix && queriesPath === rowsPath ? matrix : await openSource(queriesPath);
  for (const name of ['only', 'except'] as const) {
    const text = flags[name];
    if (text !== undefined)
      sources[name] = ROW_NUMBERS.test(text) ? listed(name, numbersIn(text)) : await openSource(text);
  }
  const collection = matrix ? await rowsInFile(matrix, given, flags) : await rowsInStore(rowsPath, flags);
  sources.x ??= listed('like', await rowsLike(like ?? [], collection));
  // With --like, the options for files are those of the rows alone.
  const options = like ? { ...given, byRow: true } : given;
  try {
    const arrays = await loadParts(
      searchContents,
      sources,
      like ? { ...reader.check({}), byRow: true } : given,
    );
    if (!flags.quiet && !like) reportReading(sources.x, arrays.queries);
    const found = await collection.search(searchRequestOf(arrays, options));
    if (file) {
      const longest = found.rows.reduce((most, { length }) => Math.max(most, length), 0);
      await file.save(
        truthChunks(
          file.format,
          [found.rows.length, longest],
          found.rows.map((rows) => ({ rows })),
        ),
      );
      if (!flags.json) return;
    }
    const labels = collection.isStored && !options.byRow ? undefined : await collection.readLabels();
    const result = withLabels(found, labels && ((row) => labels[row] ?? null));
    if (flags.json) return printJson(result);
    const own = options.byRow ? found.rows.map((_, query) => elementAt(arrays.queries, query)) : undefined;
    const names = own?.map((row) => labels?.[row] ?? String(row)) ?? (await arrays.queries.readLabels?.());
    process.stdout.write(`${listingOf(result, names)}\n`);
  } catch (error) {
    throw namingFiles(error, sources);
  }
}

function numbersIn(text: string): number[] {
  return text.match(/\d+/g)?.map(Number) ?? [];
}

function listed(flag: string, rows: readonly number[]): Source {
  return heldSource(`--${flag}`, `${flag}.json`, [Buffer.from(JSON.stringify(rows))]);
}

/** Labels may be numbers too, so where there are labels a number never stands for a row. */
async function rowsLike(wanted: readonly string[], collection: Rows): Promise<number[]> {
  const labels = await collection.readLabels();
  return wanted.flatMap((text) => {
    const rows = labels ? [labels.indexOf(text)] : ROW_NUMBERS.test(text) ? numbersIn(text) : [];
    if (rows.length > 0 && !rows.includes(-1)) return rows;
    const expected = labels
      ? "a row's label (--by-row takes a file of row numbers)"
      : 'a row number, as the rows have no labels';
    throw new QdotError('invalid_input', `option like: expected ${expected}, received ${describe(text)}`, {
      option: 'like',
    });
  });
}

function listingOf({ rows, scores, labels }: SearchResult, queryNames: Labels | undefined): string {
  const lines = rows.flatMap((list, query) =>
    list.map((row, place) => [
      queryNames?.[query] ?? String(query),
      String(place + 1),
      String(row),
      formatNumber(scores[query]?.[place] as number),
      ...(labels ? [labels[query]?.[place] ?? ''] : []),
    ]),
  );
  return tableOf(['query', 'rank', 'row', 'score', ...(labels ? ['label'] : [])], lines);
}
