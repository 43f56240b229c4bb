import type { Command } from 'commander';
import { z } from 'zod';
import {
  pickRequestSchema,
  productRequestSchema,
  type StoredMatrix,
  storeRequestSchema,
} from '../api/matrices.ts';
import { matrixDotsRequestSchema, residualRequestSchema } from '../api/products.ts';
import type { MatrixArray } from '../common/array.ts';
import { formatNumber } from '../common/describe.ts';
import { isSparseMatrix, type MatrixSize } from '../common/sparse.ts';
import { asFloat64, DTYPE_BYTES } from '../common/vector.ts';
import { numbersOf, sparseDtypeOf } from '../formats/sparse/entries.ts';
import { serialize } from '../http/serialize.ts';
import { HEADER_BYTES } from '../matrices/format.ts';
import { vectorContents } from '../requests/contents.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { storeContents } from '../requests/store-contents.ts';
import { residualContents, vectorsContents } from '../requests/vector-contents.ts';
import { saveTo } from './download.ts';
import { EXIT, namingFiles } from './failure.ts';
import { addFlags, readFlags } from './flags.ts';
import { loadParts } from './loading.ts';
import { openSource, type Source } from './source.ts';
import { addStoreFlags, openStore, type StoreFlags } from './stores.ts';
import { printable, printableLines, reportReading, tableOf } from './terminal.ts';

const storeReader = new OptionReader(
  storeRequestSchema.extend({
    keepLabels: z.boolean().default(false).describe("Stores the file's own word or id for each row."),
  }),
);
const pickReader = new OptionReader(pickRequestSchema);
const productReader = new OptionReader(productRequestSchema);
const dotsReader = new OptionReader(matrixDotsRequestSchema);
const residualReader = new OptionReader(residualRequestSchema);

export function addMatricesCommand(program: Command): void {
  const matrices = program
    .command('matrices')
    .description('store, list, download, delete and multiply matrices, on a service or in a data folder');
  const store = matrices
    .command('store')
    .description('store a matrix, and print its id')
    .argument('<file>', 'the file of its rows; - is standard input');
  addFlags(store, storeReader, 'Storing:');
  store
    .optionsGroup('Storing:')
    .option('--labels <file>', 'Stores these labels: a JSON list, or one on each line.');
  addStoreFlags(store).action(runStore);

  addStoreFlags(matrices.command('list').description('list the stored matrices')).action(runList);
  const download = matrices
    .command('download')
    .description('save the elements: as .npy, or if sparse as .npz')
    .argument('<id>', "the matrix's id")
    .argument('<file>', 'the file to write; - is standard output');
  const labels = matrices
    .command('labels')
    .description("print the rows' labels")
    .argument('<id>', "the matrix's id");
  for (const command of [download, labels]) addFlags(command, pickReader, 'Choosing:');
  addStoreFlags(download).action(runDownload);
  addStoreFlags(labels).action(runLabels);

  const deletion = matrices.command('delete').description('delete matrices').argument('<id...>', 'their ids');
  addStoreFlags(deletion).action(runDelete);

  const dot = matrices
    .command('dot')
    .description('compute row·x for every row, each with a proven bound')
    .argument('<id>', "the matrix's id")
    .argument('<x-file>', 'the file of x; - is standard input');
  addFlags(dot, productReader);
  dot
    .optionsGroup('Output:')
    .option('--strict', `Exit with ${EXIT.tolerance} where the tolerance is not met.`);
  addStoreFlags(dot).action(runDot);

  const dots = matrices
    .command('dots')
    .description('compute A·x for many vectors, correctly rounded')
    .argument('<id>', "the matrix's id")
    .argument('<x-file>', 'a file with a vector in each row; - is standard input');
  addFlags(dots, dotsReader);
  addStoreFlags(dots).action(runDots);

  const residual = matrices
    .command('residual')
    .description('compute b − A·x, correctly rounded, and bound its norm')
    .argument('<id>', "the matrix's id")
    .argument('<x-file>', 'the file of x; - is standard input')
    .argument('<b-file>', 'the file of b');
  addFlags(residual, residualReader);
  addStoreFlags(residual).action(runResidual);
}

async function runStore(path: string, flags: StoreFlags & { labels?: string }): Promise<void> {
  const given = storeReader.read(readFlags(flags, storeReader), new Map());
  const file = await openSource(path);
  const sources: Record<string, Source> =
    flags.labels === undefined ? { matrix: file } : { matrix: file, labels: await openSource(flags.labels) };
  const store = await openStore(flags, true);
  try {
    const keepLabels = given.keepLabels || 'labels' in sources;
    const options = { ...given, keepLabels, fitsDense: (size: MatrixSize) => store.fitsDense(size) };
    const { matrix, read } = await loadParts(storeContents, sources, options);
    if (!flags.quiet) reportReading(file, read);
    const stored = await store.store(matrix);
    print(flags.json ? serialize(stored) : printable(stored.id));
    if (!flags.quiet && !given.layout && !isSparseMatrix(matrix)) hintAtSparse(matrix);
  } catch (error) {
    throw namingFiles(error, sources);
  }
}

/** Only where that would save nine tenths. */
function hintAtSparse(matrix: MatrixArray): void {
  const {
    bytes,
    shape: [rows, columns],
  } = matrix;
  const { at } = numbersOf(matrix);
  const entryBytes = 4 + DTYPE_BYTES[sparseDtypeOf(matrix)];
  let sparseBytes = HEADER_BYTES[2] + 4 * (rows + 1);
  for (let index = 0; index < rows * columns && sparseBytes <= bytes.length / 10; index++) {
    if (at(index) !== 0) sparseBytes += entryBytes;
  }
  if (sparseBytes > bytes.length / 10) return;
  process.stderr.write(
    `stored dense, in ${bytes.length} bytes; with --layout sparse it would take ${sparseBytes}\n`,
  );
}

async function runList(flags: StoreFlags): Promise<void> {
  const list = await (await openStore(flags)).survey();
  // A column that would say nothing of any matrix is left out.
  const isPlain = (matrix: StoredMatrix, field: keyof StoredMatrix): boolean =>
    matrix[field] === undefined || (field === 'layout' && matrix.layout === 'dense');
  const more = (['layout', 'entries', 'labelled', 'name'] as const).filter(
    (field) => !list.matrices.every((matrix) => isPlain(matrix, field)),
  );
  const fields = ['id', 'rows', 'columns', 'dtype', ...more] as const;
  const whole = list.matrices.map((matrix) => fields.map((field) => String(matrix[field] ?? '')));
  const damaged = list.damaged.map((id) => [id, '', '', 'damaged']);
  print(flags.json ? serialize(list) : tableOf(fields, [...whole, ...damaged]));
}

async function runDownload(id: string, path: string, flags: StoreFlags): Promise<void> {
  const { rows } = pickReader.read(readFlags(flags, pickReader), new Map());
  const save = saveTo(path);
  await (await openStore(flags)).save(id, rows, save);
}

async function runLabels(id: string, flags: StoreFlags): Promise<void> {
  const { rows } = pickReader.read(readFlags(flags, pickReader), new Map());
  const labels = await (await openStore(flags)).labels(id, rows);
  print(flags.json ? serialize({ labels }) : labels.map(printable).join('\n'));
}

async function runDelete(ids: string[], flags: StoreFlags): Promise<void> {
  const store = await openStore(flags);
  for (const id of ids) await store.delete(id);
}

async function runDot(id: string, path: string, flags: StoreFlags & { strict?: boolean }): Promise<void> {
  const options = productReader.read(readFlags(flags, productReader), new Map());
  const x = await openSource(path);
  const store = await openStore(flags);
  try {
    const array = await loadParts(vectorContents, { x }, options);
    if (!flags.quiet) reportReading(x, array);
    const product = await store.multiply(id, array, options);
    const [values, errorBounds] = [[...product.values], [...product.errorBounds]];
    const lineOf = (value: number, row: number): string[] =>
      [row, value, errorBounds[row] as number].map(formatNumber);
    print(
      flags.json
        ? serialize({ ...product, values, errorBounds })
        : tableOf(['row', 'value', 'bound'], values.map(lineOf)),
    );
    if (flags.strict && !product.toleranceMet) process.exitCode = EXIT.tolerance;
  } catch (error) {
    throw namingFiles(error, { x });
  }
}

/** Prints a line for each vector, which makes a CSV file. */
async function runDots(id: string, path: string, flags: StoreFlags): Promise<void> {
  const options = dotsReader.read(readFlags(flags, dotsReader), new Map());
  const x = await openSource(path);
  const { operations } = await openStore(flags);
  try {
    const array = await loadParts(vectorsContents, { x }, options);
    if (!flags.quiet) reportReading(x, array);
    const given = { backend: options.backend, columns: array.shape[1] || undefined };
    const result = await operations.dots(id, asFloat64(array), given);
    const values = result.values.map((product) => [...product]);
    print(
      flags.json
        ? serialize({ ...result, values })
        : values.map((product) => product.map(formatNumber).join(',')).join('\n'),
    );
  } catch (error) {
    throw namingFiles(error, { x });
  }
}

async function runResidual(id: string, xPath: string, bPath: string, flags: StoreFlags): Promise<void> {
  const options = residualReader.read(readFlags(flags, residualReader), new Map());
  const x = await openSource(xPath);
  // A pipe gives its bytes only once.
  const sources = { x, b: bPath === xPath ? x : await openSource(bPath) };
  const { operations } = await openStore(flags);
  try {
    const read = await loadParts(residualContents, sources, options);
    if (!flags.quiet) for (const name of ['x', 'b'] as const) reportReading(sources[name], read[name]);
    const result = await operations.residual(id, asFloat64(read.x), asFloat64(read.b), {
      backend: options.backend,
    });
    const values = [...result.values];
    const lines = values.map((value, row) => [row, value].map(formatNumber));
    print(
      flags.json
        ? serialize({ ...result, values })
        : `${tableOf(['row', 'value'], lines)}\n\nproven: ‖b − A·x‖ ≤ ${formatNumber(result.normBound)}`,
    );
  } catch (error) {
    throw namingFiles(error, sources);
  }
}

/** JSON leaves some control characters as they are, and reads the same with them escaped. */
function print(text: string): void {
  process.stdout.write(`${printableLines(text)}\n`);
}
