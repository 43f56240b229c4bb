import { type Command, Option } from 'commander';
import { z } from 'zod';
import type { SolverOptions } from '../api/calls.ts';
import { columnsField, fileFields, memberField } from '../api/options.ts';
import {
  checkDotTolerance,
  type Eigenpair,
  eigenvalueFields,
  type Solution,
  type SolverProgress,
  solveFields,
} from '../api/solvers.ts';
import { QdotError } from '../common/errors.ts';
import { isId } from '../common/matrix-id.ts';
import { isSparseMatrix } from '../common/sparse.ts';
import { asFloat64 } from '../common/vector.ts';
import { Matrix } from '../engine/matrix.ts';
import { serialize } from '../http/serialize.ts';
import { sharedEngine } from '../library/engine.ts';
import { type Operations, operationsIn, storeOf } from '../library/operations.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { storeContents } from '../requests/store-contents.ts';
import { eigenvalueContents, solveContents } from '../requests/vector-contents.ts';
import { saveNumbersTo } from './download.ts';
import { EXIT, namingFiles } from './failure.ts';
import { addFlags, readFlags } from './flags.ts';
import { Interruption } from './interruption.ts';
import { loadParts } from './loading.ts';
import { Progress } from './progress.ts';
import { eigenpairSummary, type Setting, solutionSummary } from './solver-summary.ts';
import { openSource, type Source } from './source.ts';
import { addStoreFlags, declaredIn, openStore, type StoreFlags } from './stores.ts';
import { printable, printableLines, reportReading } from './terminal.ts';

const readingFields = { ...fileFields, columns: columnsField, matrix: memberField('matrix') };
const solveReader = new OptionReader(
  z.strictObject({ ...solveFields, ...readingFields, b: memberField('b') }).superRefine(checkDotTolerance),
);
const eigenvalueReader = new OptionReader(
  z.strictObject({ ...eigenvalueFields, ...readingFields }).superRefine(checkDotTolerance),
);

type Flags = StoreFlags & { x0?: string; out?: string };
type Reading = z.output<z.ZodObject<typeof readingFields>>;

/** The matrix, wherever it is. */
interface Subject {
  operations: Operations;
  id: string;
  columns: number;
}

const MATRIX_HELP = 'the file of A; with --url or --data-dir, also a stored id';
const CLOSING_HELP = `
Examples:
  qdot solve A.mtx b.npy --out x.npy --verify
  qdot solve A.mtx b.npy --x0 x.npy --max-iterations 0
  qdot eigenvalue A.mtx --tolerance 1e-10

It exits with ${EXIT.tolerance} where it does not converge, and still writes x.`;

export function addSolverCommands(program: Command): void {
  const solve = program
    .command('solve')
    .description('solve A·x = b, where A is symmetric and positive definite')
    .argument('<matrix>', MATRIX_HELP)
    .argument('[b]', 'the file of b, which is A·1 by default; - is standard input')
    .action(runSolve);
  const eigenvalue = program
    .command('eigenvalue')
    .description('find the eigenvalue of greatest magnitude, and its vector x')
    .argument('<matrix>', MATRIX_HELP)
    .action(runEigenvalue);
  addFlags(solve, solveReader);
  addFlags(eigenvalue, eigenvalueReader);
  for (const command of [solve, eigenvalue]) {
    command
      .addOption(new Option('--x0 <file>', 'Start from this x.').helpGroup('Computing:'))
      .optionsGroup('Output:')
      .option('-o, --out <file>', 'Write x to this .npy, .txt or .csv file; - is standard output.');
    addStoreFlags(command).addHelpText('after', CLOSING_HELP);
  }
}

async function runSolve(matrix: string, bPath: string | undefined, flags: Flags): Promise<void> {
  const options = solveReader.read(readFlags(flags, solveReader), new Map());
  if (bPath === undefined && flags.b !== undefined) {
    const detail =
      "option b: expected b's file as the second argument, since this only picks an array from it";
    throw new QdotError('invalid_option', detail, { option: 'b' });
  }
  const file = bPath === undefined ? undefined : await openSource(bPath);
  await run(matrix, options, flags, file ? { b: file } : {}, async ({ operations, id, columns }, watch) => {
    let b: Float64Array;
    if (file) {
      const read = await loadParts(solveContents, { b: file }, { ...options, x0: 'x0' });
      if (!flags.quiet) reportReading(file, read.b);
      b = asFloat64(read.b);
    } else {
      // Even with --quiet, since b may have been forgotten.
      process.stderr.write('no b was given, so b is A·1, and x should be near all ones\n');
      b = (await operations.dot(id, new Float64Array(columns).fill(1), { selection: 'exact' })).values;
    }
    const result = await operations.solve(id, b, { ...declaredIn(solveFields, options), ...watch() });
    return { result, summarize: (setting) => solutionSummary(result, b, setting) };
  });
}

async function runEigenvalue(matrix: string, flags: Flags): Promise<void> {
  const options = eigenvalueReader.read(readFlags(flags, eigenvalueReader), new Map());
  await run(matrix, options, flags, {}, async ({ operations, id }, watch) => {
    const result = await operations.eigenvalue(id, { ...declaredIn(eigenvalueFields, options), ...watch() });
    return { result, summarize: (setting) => eigenpairSummary(result, setting) };
  });
}

/** It calls `watch` when the solver is about to start. */
type Work = (
  subject: Subject,
  watch: () => SolverOptions,
) => Promise<{ result: Solution | Eigenpair; summarize(setting: Setting): string }>;

async function run(
  path: string,
  options: Reading,
  flags: Flags,
  vectors: Record<string, Source>,
  work: Work,
): Promise<void> {
  const { out, quiet, json } = flags;
  const save = out === undefined ? undefined : await saveNumbersTo(out);
  const file = namesStore(flags) && isId(path) ? undefined : await openSource(path);
  const start = flags.x0 === undefined ? undefined : await openSource(flags.x0);
  const interruption = new Interruption();
  const progress = new Progress(0, process.stderr);
  const onProgress = quiet ? undefined : (step: SolverProgress): void => progress.tell(lineOf(step));
  try {
    const read = start && (await loadParts(eigenvalueContents, { x0: start }, { ...options, x0: 'x0' })).x0;
    if (read && !quiet) reportReading(start, read);
    const subject = await subjectOf(file ?? path, options, flags, () => interruption.hasCome);
    const { result, summarize } = await work(subject, () => {
      interruption.listen(flags.url === undefined ? undefined : ON_SERVICE);
      return { x0: read && asFloat64(read), onProgress };
    }).finally(() => progress.clear());
    await save?.(result.x);
    const text = json
      ? serialize({ ...result, x: [...result.x] })
      : summarize({ out, isInterrupted: interruption.hasCome && flags.url === undefined });
    (out === '-' ? process.stderr : process.stdout).write(`${printableLines(text)}\n`);
    if (!result.converged) process.exitCode = EXIT.tolerance;
  } catch (error) {
    const matrix = { matrix: file ?? { label: path } };
    // A fault that names no vector is the matrix's.
    const isInVector = Object(error).place?.vector !== undefined;
    throw namingFiles(error, isInVector ? { ...matrix, ...vectors, ...(start && { x0: start }) } : matrix);
  } finally {
    interruption.end();
  }
}

const ON_SERVICE = 'the service gives x only at the end, so leaving now loses it; interrupt again to leave';

/** With a service or a data folder, a file is stored there first. A sparse file stays sparse. */
async function subjectOf(
  from: Source | string,
  options: Reading,
  flags: Flags,
  isTimeUp: () => boolean,
): Promise<Subject> {
  if (typeof from === 'string') {
    const store = await openStore(flags, false, isTimeUp);
    return { operations: store.operations, ...(await store.describe(from)) };
  }
  const store = namesStore(flags) ? await openStore(flags, true, isTimeUp) : undefined;
  const reading = { ...options, fitsDense: (): boolean => false };
  const { matrix, read } = await loadParts(storeContents, { matrix: from }, reading);
  if (!flags.quiet) reportReading(from, read);
  if (store) {
    const stored = await store.store(matrix);
    if (!flags.quiet) process.stderr.write(`${printable(`${from.label}: stored as ${stored.id}`)}\n`);
    return { operations: store.operations, ...stored };
  }
  const held = await Matrix.of(sharedEngine(), matrix, isSparseMatrix(matrix) ? undefined : matrix.shape[1]);
  return { operations: operationsIn(storeOf(held), isTimeUp), id: '', columns: held.columns };
}

function namesStore({ url, dataDir }: Flags): boolean {
  return url !== undefined || dataDir !== undefined;
}

function lineOf({ iteration, residual, target }: SolverProgress): string {
  if (residual === null) return 'checking the matrix';
  const goal = target === undefined ? '' : `, target ${target.toExponential(1)}`;
  return `iteration ${iteration.toLocaleString('en-US')}: residual ${residual.toExponential(1)}${goal}`;
}
