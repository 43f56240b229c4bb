// Plants faults in a temporary copy of the project, one at a time, and runs the tests that should catch them.

import { execFile } from 'node:child_process';
import {
  copyFileSync,
  cpSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, SetupError, say } from './run.js';

/** @typedef {{ file: string, title: string }} Tests A test file, and a pattern of titles in it. */
/**
 * `original` occurs in `file` exactly once. With `fault` in its place, one of `tests` has to fail.
 * For a header, `compiledIn` names the one source file to rebuild with it.
 * @typedef {[name: string, tests: Tests, file: string, original: string, fault: string, compiledIn?: string]} Mutant
 */

const COPIED = ['package.json', 'tsconfig.json', 'vitest.config.ts', 'src', 'native', 'scripts', 'test'];

/**
 * A system test builds its own program from the sources. The others load an addon that is built here.
 * @param {Mutant} mutant
 */
function needsSystemTest([, tests]) {
  return tests.file.startsWith('test/system/');
}

/**
 * @param {Mutant[]} mutants
 * @returns {Promise<string[]>} The names of those that no test caught.
 */
export async function survivorsOf(mutants) {
  for (const [name, , file, original] of mutants) {
    const found = readFileSync(join(ROOT, file), 'utf8').split(original).length - 1;
    if (found !== 1) throw new SetupError(`${name}: expected "${original}" once in ${file}, found ${found}`);
  }
  // A system test's mutant keeps only one core busy, so those have a copy of their own, beside the others.
  const groups = [mutants.filter(needsSystemTest), mutants.filter((mutant) => !needsSystemTest(mutant))];
  const runs = groups.filter((group) => group.length > 0).map(survivorsInCopy);
  // Each removes its copy before a failure ends the process.
  await Promise.allSettled(runs);
  return (await Promise.all(runs)).flat();
}

/** @param {Mutant[]} mutants */
async function survivorsInCopy(mutants) {
  const copy = new Copy();
  try {
    return await copy.survivorsOf(mutants);
  } finally {
    await copy.remove();
  }
}

class Copy {
  #folder = mkdtempSync(join(tmpdir(), 'qdot-mutants-'));
  /** @type {Promise<unknown>} */
  #builds = Promise.resolve();
  #isRemoved = false;

  constructor() {
    for (const path of COPIED) cpSync(join(ROOT, path), this.#path(path), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules'), this.#path('node_modules'));
  }

  /** @param {Mutant[]} mutants */
  async survivorsOf(mutants) {
    const inAddon = mutants.filter((mutant) => !needsSystemTest(mutant) && mutant[2].startsWith('native/'));
    const inSources = mutants.filter((mutant) => !inAddon.includes(mutant));
    const sound = await this.#build('sound');
    // One core builds the mutant addons, while the other runs tests.
    const addons = inAddon.map((mutant, index) => this.#queueBuild(mutant, `mutant-${index}`));

    /** @type {string[]} */
    const survivors = [];
    const judge = async (/** @type {Mutant} */ [name, tests], addon = sound) => {
      const failure = await this.#firstFailure([tests], addon);
      say(`${name}: ${failure ? `caught by "${failure}"` : 'SURVIVED'}`);
      if (!failure) survivors.push(name);
    };
    await this.#requirePassing(mutants, sound);
    for (const mutant of inSources) await this.#planted(mutant, () => judge(mutant));
    for (const [index, mutant] of inAddon.entries()) await judge(mutant, await addons[index]);
    return survivors;
  }

  async remove() {
    this.#isRemoved = true;
    await this.#builds;
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /**
   * @param {Mutant} mutant
   * @param {string} name
   */
  #queueBuild(mutant, name) {
    const addon = this.#builds.then(() =>
      this.#isRemoved ? '' : this.#planted(mutant, () => this.#build(name)),
    );
    this.#builds = addon.catch(() => {});
    return addon;
  }

  /**
   * @template Result
   * @param {Mutant} mutant
   * @param {() => Promise<Result>} work
   */
  async #planted([, , file, original, fault, compiledIn], work) {
    const path = this.#path(file);
    const { atime, mtimeMs } = statSync(path);
    const write = (/** @type {string} */ text) => {
      writeFileSync(path, text);
      if (!compiledIn) return;
      // The header looks unchanged, so that the build spares the other files that include it.
      utimesSync(path, atime, new Date(Math.floor(mtimeMs)));
      utimesSync(this.#path(compiledIn), new Date(), new Date());
    };
    const source = readFileSync(path, 'utf8');
    write(source.split(original).join(fault));
    try {
      return await work();
    } finally {
      write(source);
    }
  }

  /**
   * @param {string} name
   * @returns {Promise<string>} The path of a copy of the addon.
   */
  async #build(name) {
    const script = "await (await import('./scripts/lib/native.js')).buildNative()";
    // With this base, ccache finds what it compiled for the checkout.
    const env = { QDOT_CUDA: 'off', CCACHE_BASEDIR: this.#folder };
    const { failed, stdout, stderr } = await this.#node(['--input-type=module', '--eval', script], env);
    if (failed) throw new SetupError(`the addon could not be built:\n${stdout}${stderr}`);
    copyFileSync(this.#path('build/Release/qdot.node'), this.#path(`${name}.node`));
    return this.#path(`${name}.node`);
  }

  /**
   * @param {Mutant[]} mutants
   * @param {string} addon
   */
  async #requirePassing(mutants, addon) {
    const failure = await this.#firstFailure([...new Set(mutants.map(([, tests]) => tests))], addon);
    if (failure) throw new SetupError(`a test fails with no mutant: ${failure}`);
  }

  /**
   * Only a failed test counts: a mutant that does not load would prove nothing.
   * @param {Tests[]} tests
   * @param {string} addon
   * @returns {Promise<string | undefined>} The name of the first test to fail.
   */
  async #firstFailure(tests, addon) {
    const vitest = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--bail=1', '--reporter=json'];
    const chosen = [...tests.map(({ file }) => file), '-t', tests.map(({ title }) => title).join('|')];
    const { failed, stdout, stderr } = await this.#node([...vitest, ...chosen], {
      QDOT_ADDON: addon,
      CCACHE_BASEDIR: this.#folder,
    });
    if (!failed) return undefined;
    /** @type {{ assertionResults: { status: string, fullName: string }[] }[]} */
    const files = stdout.startsWith('{') ? JSON.parse(stdout).testResults : [];
    const failure = files.flatMap((file) => file.assertionResults).find((test) => test.status === 'failed');
    if (!failure) throw new SetupError(`the tests could not run:\n${stdout}${stderr}`);
    return failure.fullName;
  }

  /**
   * @param {string[]} args
   * @param {Record<string, string>} env
   * @returns {Promise<{ failed: boolean, stdout: string, stderr: string }>}
   */
  #node(args, env) {
    const options = { cwd: this.#folder, env: { ...process.env, ...env }, maxBuffer: 2 ** 28 };
    return new Promise((resolve) =>
      execFile(process.execPath, args, options, (error, stdout, stderr) =>
        resolve({ failed: !!error, stdout, stderr }),
      ),
    );
  }

  /** @param {string} path */
  #path(path) {
    return join(this.#folder, path);
  }
}
