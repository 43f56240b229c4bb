// A Vitest reporter that fails the run if a test was skipped, since a green run would promise too much.

/** Nothing that could be installed would let such a test run. */
const FOR_OTHER_HARDWARE = /^this machine has /;

export default class NoSkips {
  /** @param {readonly import('vitest/node').TestModule[]} modules */
  onTestRunEnd(modules) {
    for (const module of modules) {
      for (const test of module.children.allTests('skipped')) {
        if (FOR_OTHER_HARDWARE.test(test.result().note ?? '')) continue;
        console.error(`No test may be skipped, but this was: ${module.relativeModuleId} > ${test.fullName}`);
        process.exitCode = 1;
      }
    }
  }
}
