#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { VERSION } from '../version.ts';
import { addDotCommand } from './dot-command.ts';
import { EXIT, exitCodeOf, failureText } from './failure.ts';
import { addJobCommands } from './job-commands.ts';
import { addMatricesCommand } from './matrices-command.ts';
import { addSearchCommand } from './search-command.ts';
import { addServeCommand } from './serve-command.ts';
import { addSolverCommands } from './solver-commands.ts';
import { printableLines } from './terminal.ts';

const program = new Command('qdot')
  .description('Approximate dot products with a proven error bound')
  .version(VERSION)
  .showHelpAfterError('Add --help to see the options.')
  .configureOutput({ outputError: (text, write) => write(printableLines(text.replace(/^error/, 'qdot'))) })
  .exitOverride();
addDotCommand(program);
addSearchCommand(program);
addJobCommands(program);
addSolverCommands(program);
addMatricesCommand(program);
addServeCommand(program);

process.stdout.on('error', (error: NodeJS.ErrnoException): void => {
  // A reader such as `head` has all that it wants.
  if (error.code === 'EPIPE') return;
  process.stderr.write(`qdot: cannot write the output: ${error.message}\n`);
  process.exitCode = EXIT.failure;
});
// There is nowhere left to report this one.
process.stderr.on('error', (): void => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    if (error.exitCode !== 0) process.exitCode = EXIT.usage;
  } else {
    process.stderr.write(`qdot: ${failureText(error)}\n`);
    process.exitCode = exitCodeOf(error);
  }
}
