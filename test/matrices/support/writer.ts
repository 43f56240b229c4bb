// Stores the matrices filled with 1 and 2, and prints each outcome. It is killed at the given step, if any.

import { writeSync } from 'node:fs';
import { interceptWrites } from './file-calls.ts';
import { filled, sparseFilled, storeAt, twoSlices } from './matrices.ts';

const [folder, fatalStep, layout] = process.argv.slice(2);
const store = await storeAt(folder);
let step = 0;
interceptWrites(() => step++ === Number(fatalStep) && process.kill(process.pid, 'SIGKILL'));
for (const array of layout === 'sparse' ? [sparseFilled(1), sparseFilled(2)] : [twoSlices(1), filled(2)]) {
  const outcome = await store.store(array).catch(({ code, message }) => ({ code, message }));
  writeSync(1, `${JSON.stringify(outcome)}\n`);
}
