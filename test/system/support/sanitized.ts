import { buildShared } from './shared-build.ts';

const BUILDS = {
  'address,undefined': { out: 'build-simulator-sanitized', defines: { QDOT_CUDA_SIMULATOR: 'ON' } },
  thread: { out: 'build-thread-sanitized', defines: {} },
};

/** Gives the folder of the native tests. */
export async function buildSanitized(sanitizers: keyof typeof BUILDS, target: string) {
  const { out, defines } = BUILDS[sanitizers];
  await buildShared({
    out,
    target,
    defines: { ...defines, QDOT_NATIVE_TESTS: 'ON', QDOT_SANITIZE: sanitizers },
  });
  return `${out}/test`;
}
