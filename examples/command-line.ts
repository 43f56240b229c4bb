import { existsSync, realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError, Option } from 'commander';

export function numberFrom(least: number): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (Number.isFinite(value) && value >= least) return value;
    throw new InvalidArgumentError(`Expected a number from ${least} up.`);
  };
}

export function integerFrom(least: number): (text: string) => number {
  return (text) => {
    const value = numberFrom(least)(text);
    if (Number.isSafeInteger(value)) return value;
    throw new InvalidArgumentError('Expected a whole number.');
  };
}

/** A command whose options make a `DotChoice`. */
export function solverCommand(name: string, tolerance: number): Command {
  return new Command(name)
    .option('--tolerance <number>', 'the relative tolerance of each dot product', numberFrom(0), tolerance)
    .addOption(
      new Option('--selection <name>', 'how precisions are chosen')
        .choices(['budget', 'paper'])
        .default('budget'),
    )
    .option('--url <url>', 'a qdot service to use in place of the library')
    .addOption(new Option('--api-key <key>', "the service's API key").env('QDOT_API_KEY'));
}

/** Runs the command where its module is the program, so that importing a solver starts nothing. */
export async function runAsProgram(moduleUrl: string, command: Command): Promise<void> {
  const program = process.argv[1] ?? '';
  if (!existsSync(program) || realpathSync(program) !== fileURLToPath(moduleUrl)) return;
  try {
    await command.parseAsync();
  } catch (error) {
    command.error(`error: ${error instanceof Error ? error.message : error}`);
  }
}
