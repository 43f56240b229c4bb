import type { Command } from 'commander';
import { productRequestSchema, storeRequestSchema } from '../api/matrices.ts';
import { formatNumber } from '../common/describe.ts';
import { serialize } from '../http/serialize.ts';
import { matrixContents, vectorContents } from '../requests/contents.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { EXIT, namingFiles } from './failure.ts';
import { addFlags, readFlags } from './flags.ts';
import { loadParts } from './loading.ts';
import { openSource } from './source.ts';
import { addStoreFlags, openStore, type StoreFlags } from './stores.ts';
import { printable, reportReading, tableOf } from './terminal.ts';

const storeReader = new OptionReader(storeRequestSchema);
const productReader = new OptionReader(productRequestSchema);

export function addMatricesCommand(program: Command): void {
  const matrices = program
    .command('matrices')
    .description('store, list, delete and multiply matrices, on a service or in a data folder');
  const store = matrices
    .command('store')
    .description('store a matrix, and print its id')
    .argument('<file>', 'the file of its rows; - is standard input');
  addFlags(store, storeReader);
  addStoreFlags(store).action(runStore);

  addStoreFlags(matrices.command('list').description('list the stored matrices')).action(runList);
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
}

async function runStore(path: string, flags: StoreFlags): Promise<void> {
  const options = storeReader.read(readFlags(flags, storeReader), new Map());
  const matrix = await openSource(path);
  const store = await openStore(flags, true);
  try {
    const array = await loadParts(matrixContents, { matrix }, options);
    if (!flags.quiet) reportReading(matrix, array);
    const stored = await store.store(array);
    print(flags.json ? serialize(stored) : printable(stored.id));
  } catch (error) {
    throw namingFiles(error, { matrix });
  }
}

async function runList(flags: StoreFlags): Promise<void> {
  const list = await (await openStore(flags)).survey();
  const whole = list.matrices.map(({ id, rows, columns, dtype }) => [id, rows, columns, dtype].map(String));
  const damaged = list.damaged.map((id) => [id, '', '', 'damaged']);
  print(flags.json ? serialize(list) : tableOf(['id', 'rows', 'columns', 'dtype'], [...whole, ...damaged]));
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

function print(text: string): void {
  process.stdout.write(`${text}\n`);
}
