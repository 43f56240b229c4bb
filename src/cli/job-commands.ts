// `qdot neighbors` and `qdot pairs`. They write each page as it comes, so their memory does not grow with the result.

import type { Command } from 'commander';
import { z } from 'zod';
import type { NeighborsOptions } from '../api/calls.ts';
import { fileFields, memberField } from '../api/options.ts';
import { searchFields } from '../api/search.ts';
import { formatNumber } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { invalidOption } from '../common/given-options.ts';
import type { Collection } from '../jobs/job.ts';
import { neighborLists, neighbors, neighborsJob } from '../jobs/neighbors.ts';
import { laterPartners, pairs, pairsJob } from '../jobs/pairs.ts';
import { readSearch, withLabels } from '../library/search.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { addRowsArgument, type Labels, namesStore, rowsInFile, rowsInStore } from './collection.ts';
import { saveTo } from './download.ts';
import { addFlags, readFlags } from './flags.ts';
import { csvCell, csvChunks, formatOf, truthChunks } from './list-files.ts';
import { Progress } from './progress.ts';
import { openSource } from './source.ts';
import { addStoreFlags, type StoreFlags } from './stores.ts';
import { printJson } from './terminal.ts';

const { k, metric, threshold, backend, columns } = searchFields;
const readingFields = { columns, ...fileFields, matrix: memberField('matrix') };
const neighborsReader = new OptionReader(z.strictObject({ k, metric, threshold, backend, ...readingFields }));
const pairsReader = new OptionReader(
  z.strictObject({
    threshold: threshold.describe('The least score of a pair, or under `l2` the greatest. It is required.'),
    metric,
    backend,
    ...readingFields,
  }),
);

type Flags = StoreFlags & { out?: string };
type Chunks = AsyncIterable<Uint8Array>;

export function addJobCommands(program: Command): void {
  const add = (name: string, reader: OptionReader<z.ZodObject>, out: string, example: string): Command => {
    const command = addRowsArgument(program.command(name));
    addFlags(command, reader);
    command.optionsGroup('Output:').option('-o, --out <file>', out);
    return addStoreFlags(command).addHelpText('after', `\nExample:\n  qdot ${name} ${example}`);
  };
  add(
    'neighbors',
    neighborsReader,
    'Write to this .csv file, or the row numbers alone to .ivecs or .npy.',
    'rows.npy -k 5 --metric l2',
  )
    .description("list every row's best other rows, as CSV")
    .action(runNeighbors);
  add('pairs', pairsReader, 'Write to this .csv file.', 'documents.parquet --metric cosine --threshold 0.98')
    .description('list every pair of rows that reaches a threshold, as CSV')
    .action(runPairs);
}

async function runNeighbors(path: string, flags: Flags): Promise<void> {
  const { k, ...options } = neighborsReader.read(readFlags(flags, neighborsReader), new Map());
  const format = flags.out === undefined ? 'csv' : formatOf(flags.out, ['csv', 'ivecs', 'npy']);
  await withJob(path, options, flags, async (collection, settings, labels) => {
    if (flags.json) {
      const found = await neighbors(collection, { ...settings, k });
      return printJson(withLabels(found, labels && ((row) => labels[row] ?? null)));
    }
    const lists = neighborLists(neighborsJob(collection, { ...settings, k }));
    if (format !== 'csv')
      return write(flags, truthChunks(format, [collection.rows, Math.min(k, collection.rows - 1)], lists));
    const names = ['row', 'rank', 'neighbor', 'score', ...(labels ? ['label', 'neighbor_label'] : [])];
    return write(flags, csvChunks(names, linesOf(lists, labels, true)));
  });
}

async function runPairs(path: string, flags: Flags): Promise<void> {
  const options = pairsReader.read(readFlags(flags, pairsReader), new Map());
  const { threshold } = options;
  if (threshold === undefined) throw invalidOption('threshold', 'a number', threshold);
  if (flags.out !== undefined) formatOf(flags.out, ['csv']);
  await withJob(path, options, flags, async (collection, settings, labels) => {
    if (flags.json) {
      const found = await pairs(collection, { ...settings, threshold });
      const labelsOf = (rows: number[]): Labels | undefined =>
        labels && rows.map((row) => labels[row] ?? null);
      return printJson({
        ...found,
        firstLabels: labelsOf(found.first),
        secondLabels: labelsOf(found.second),
      });
    }
    const lists = laterPartners(pairsJob(collection, { ...settings, threshold }));
    const names = ['first', 'second', 'score', ...(labels ? ['first_label', 'second_label'] : [])];
    return write(flags, csvChunks(names, linesOf(lists, labels, false)));
  });
}

async function withJob(
  path: string,
  options: ReturnType<typeof pairsReader.read>,
  flags: Flags,
  work: (collection: Collection, settings: NeighborsOptions, labels: Labels | undefined) => Promise<void>,
): Promise<void> {
  if (flags.json && flags.out !== undefined)
    throw new QdotError('invalid_option', 'expected --json or --out, received both');
  const rows = namesStore(flags)
    ? await rowsInStore(path, flags)
    : await rowsInFile(await openSource(path), options, flags);
  const progress = flags.quiet ? undefined : new Progress(rows.rows, process.stderr);
  // On one terminal, a line that is redrawn would get between the lines of the result.
  const isShown = !process.stdout.isTTY || flags.out !== undefined;
  const settings: NeighborsOptions = {
    metric: options.metric,
    threshold: options.threshold,
    backend: options.backend,
    onProgress: ({ done, total }) => isShown && progress?.tell(`searched ${done} of ${total} rows`),
  };
  const search: Collection['search'] = (queries, given) => rows.search(readSearch(queries, given));
  await work({ ...rows, search }, settings, await rows.readLabels()).finally(() => progress?.clear());
}

async function* linesOf(
  lists: AsyncIterable<{ query: number; rows: number[]; scores: number[] }>,
  labels: Labels | undefined,
  hasRank: boolean,
): AsyncGenerator<string[]> {
  for await (const { query, rows, scores } of lists) {
    yield rows.map((row, at) => {
      const numbers = [query, ...(hasRank ? [at + 1] : []), row, formatNumber(scores[at] as number)];
      return [...numbers, ...(labels ? [csvCell(labels[query]), csvCell(labels[row])] : [])].join();
    });
  }
}

async function write({ out }: Flags, chunks: Chunks): Promise<void> {
  if (out !== undefined) return saveTo(out)(chunks);
  // A failure of standard output, such as a reader that has left, is reported where it is heard.
  for await (const chunk of chunks)
    if (await new Promise((resolve) => process.stdout.write(chunk, resolve))) return;
}
