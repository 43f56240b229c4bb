import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** The checkout, or the installed package. */
export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** A failure whose message tells the user all there is to know. */
export class SetupError extends Error {}

/**
 * Progress goes to stderr, which leaves stdout to the server's log.
 * @param {string} message
 */
export function say(message) {
  console.error(`qdot: ${message}`);
}

/**
 * Runs a command to its end, and throws if it fails.
 * @param {string[]} commandLine
 * @param {{ cwd?: string, quiet?: boolean }} [options] `quiet` shows the output only on failure.
 */
export function run([command, ...args], { cwd = ROOT, quiet = false } = {}) {
  const { status, signal, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: 'utf8',
    stdio: quiet ? 'pipe' : ['ignore', process.stderr, process.stderr],
  });
  if (error) throw new SetupError(`could not run ${command}: ${error.message}`);
  if (status === 0) return;
  if (quiet) process.stderr.write(stdout + stderr);
  throw new SetupError(`${command} failed with ${signal ?? `exit code ${status}`}; its output is above`);
}

/**
 * Runs a script's body. A SetupError ends it with the message alone, and no stack.
 * @param {() => unknown} body
 */
export async function main(body) {
  try {
    await body();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    say(error.message);
    process.exit(1);
  }
}
