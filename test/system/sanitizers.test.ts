// cpu_test holds each instruction set to the reference, alone and among concurrent callers.

import { expect, test } from 'vitest';
import { loadAddon } from '../../src/engine/addon.ts';
import { buildSanitized } from './support/sanitized.ts';
import { outcomeOf } from './support/simulator.ts';

/** A digest for each instruction set, and no word from a sanitizer. */
function passed() {
  const lines = loadAddon()
    .instructionSets()
    .map((name) => `${name} [0-9a-f]{16}\n`);
  return { failed: false, output: expect.stringMatching(`^${lines.join('')}$`) };
}

test('the CPU backend passes under AddressSanitizer and UndefinedBehaviorSanitizer', async () => {
  const folder = await buildSanitized('address,undefined', 'cpu_test');
  expect(await outcomeOf([`${folder}/cpu_test`, '200'])).toEqual(passed());
});

test('the CPU backend passes under ThreadSanitizer', async () => {
  const command = [`${await buildSanitized('thread', 'cpu_test')}/cpu_test`, '20'];
  // Older runtimes cannot place their shadow memory where the kernel randomises more than 28 bits of an
  // address. Some containers forbid turning that off.
  const fixedAddresses = ['setarch', '--addr-no-randomize'];
  const { failed } = await outcomeOf([...fixedAddresses, 'true']);
  expect(await outcomeOf(failed ? command : [...fixedAddresses, ...command])).toEqual(passed());
});
