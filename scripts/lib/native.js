import { mkdirSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { ROOT, run, say } from './run.js';
import { whenChanged } from './stamp.js';

/** CMake reads these only while it configures. */
const CONFIGURING_VARIABLES = ['QDOT_CUDA', 'CXX', 'LDFLAGS', 'CUDACXX'];

/**
 * Builds native/, or what has changed in it.
 * @param {object} [options]
 * @param {string} [options.out] The build folder, from the package's root. Give each set of options its own.
 * @param {Record<string, string>} [options.defines] CMake cache variables.
 * @param {string} [options.target] One CMake target in place of the default ones.
 * @returns {Promise<string>} The addon's path, as QDOT_ADDON takes it.
 */
export async function buildNative({ out = 'build', defines = {}, target } = {}) {
  const folder = resolve(ROOT, out);
  const configure = await configureCommand(folder, defines);
  const environment = CONFIGURING_VARIABLES.map((name) => process.env[name]);
  whenChanged(join(folder, '.stamp'), [configure, environment], () => {
    say('configuring the native addon');
    mkdirSync(folder, { recursive: true });
    // The cache would keep an option that has been dropped, and refuses a folder that has been moved.
    rmSync(join(folder, 'CMakeCache.txt'), { force: true });
    run(configure, { cwd: folder, quiet: true });
  });
  const jobs = process.env.CMAKE_BUILD_PARALLEL_LEVEL || String(availableParallelism());
  run(['cmake', '--build', folder, '--parallel', jobs, ...(target ? ['--target', target] : [])]);
  return join(folder, 'Release/qdot.node');
}

/**
 * @param {string} out
 * @param {Record<string, string>} cMakeOptions
 * @returns {Promise<string[]>}
 */
async function configureCommand(out, cMakeOptions) {
  // Imported late: in a fresh clone it is installed after this file has loaded.
  const { CMake } = (await import('cmake-js')).default;
  // The cmake-js command seeks `napi_versions` beside CMakeLists.txt, and failing that downloads Node's headers.
  const options = { directory: join(ROOT, 'native'), out, cMakeOptions, isNodeApi: true };
  return new CMake(options).getConfigureCommand();
}
