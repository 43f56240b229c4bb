import { type Command, InvalidArgumentError } from 'commander';
import { serialize } from '../http/serialize.ts';
import { compute } from './compute.ts';
import { EXIT, namingFiles } from './failure.ts';
import { addFlags, addServiceFlags, dotReader, readFlags, requireUrlBeside } from './flags.ts';
import { DEFAULT_SHARD_BYTES, MAX_SHARD_BYTES } from './in-shards.ts';
import type { ComputeFlags, Readings } from './job.ts';
import { openSources, type Source } from './source.ts';
import { summaryOf } from './summary.ts';
import { colourDepth, reportReading } from './terminal.ts';

type Flags = ComputeFlags & { json?: boolean; strict?: boolean } & Record<string, unknown>;

const CLOSING_HELP = `
Files may be .npy, .npz, safetensors, Parquet, .fvecs, Matrix Market, text, CSV,
TSV, JSON or raw bytes, and may be gzipped.

Examples:
  qdot dot x.npy y.npy --tolerance 1e-3
  qdot dot model.safetensors --x query --y key
  qdot dot table.csv --x price --y amount --tolerance 0
  qdot dot x.bin y.bin --dtype float32 --json
  seq 100 | qdot dot - --y x
  qdot dot x.npy y.npy --url http://localhost:8080

Exit codes:
  0  done
  ${EXIT.failure}  any other failure
  ${EXIT.usage}  a flag or argument is wrong
  ${EXIT.input}  a file cannot be read, or its content is refused
  ${EXIT.service}  the service cannot be reached, is busy, or refuses the key
  ${EXIT.tolerance}  the tolerance is not met, with --strict`;

export function addDotCommand(program: Command): void {
  const command = program
    .command('dot')
    .description('compute x·y from files, with a proven bound')
    .argument('<x-file>', 'the file of x, or of both vectors; - is standard input')
    .argument('[y-file]', 'the file of y');
  addFlags(command, dotReader);
  command
    .optionsGroup('Large .npy files and tensors, which are read in shards:')
    .option(
      '--shard-bytes <bytes>',
      `The size of a shard. Giving it also splits files that would fit whole. (default: ${DEFAULT_SHARD_BYTES})`,
      parseShardBytes,
    )
    .optionsGroup('Output:')
    .option('--json', "Print the API's reply.")
    .option('--strict', `Exit with ${EXIT.tolerance} where the tolerance is not met.`)
    .option('-q, --quiet', 'Print only the result.')
    .helpOption('-h, --help', 'Show this help.');
  addServiceFlags(command).addHelpText('after', CLOSING_HELP).action(runDot);
}

async function runDot(
  xPath: string,
  yPath: string | undefined,
  flags: Flags,
  command: Command,
): Promise<void> {
  requireUrlBeside(command);
  const options = readFlags(flags, dotReader);
  const sources = await openSources(xPath, yPath);
  const files = { x: sources[0], y: sources[1] ?? sources[0] };
  const { result, readings } = await compute({ sources, options }, flags).catch((error: unknown) => {
    throw namingFiles(error, files);
  });
  if (!flags.quiet) reportPair(files, readings);
  process.stdout.write(
    `${flags.json ? serialize(result) : summaryOf(result, colourDepth(process.stdout))}\n`,
  );
  if (flags.strict && !result.toleranceMet) process.exitCode = EXIT.tolerance;
}

/** One line for each file, which may hold both vectors. */
function reportPair({ x, y }: Record<'x' | 'y', Source>, readings: Readings): void {
  const [ofX, ofY = ofX] = [readings.get('x'), readings.get('y')];
  if (ofX === undefined || ofY === undefined) return;
  reportReading(x, x !== y || ofX === ofY ? ofX : `${ofX} for x, and as ${ofY} for y`);
  if (x !== y) reportReading(y, ofY);
}

function parseShardBytes(text: string): number {
  const bytes = Number(text);
  if (Number.isInteger(bytes) && bytes > 0 && bytes <= MAX_SHARD_BYTES) return bytes;
  throw new InvalidArgumentError(`Expected an integer from 1 to ${MAX_SHARD_BYTES}.`);
}
