import { expect, onTestFinished, test, vi } from 'vitest';
import { loadAddon } from '../../src/engine/addon.ts';
import { Engine } from '../../src/engine/engine.ts';
import { pairOf } from '../support/vectors.ts';

const available = loadAddon().instructionSets();

test('the best instruction set is the default, and the portable one is always there', () => {
  expect(new Engine().info.backends.cpu.instructionSet).toBe(available[0]);
  expect(available.at(-1)).toBe('portable');
});

test.each(available)('the instruction set can be capped at %s', (instructionSet) => {
  const { cpu } = new Engine({ instructionSet, threads: 3 }).info.backends;
  expect(cpu).toEqual({ available: true, instructionSet, threads: 3 });
});

test.skipIf(new Engine().info.backends.cuda.available)('a missing backend is refused, not replaced', () => {
  const refusal = expect.objectContaining({ code: 'backend_unavailable' });
  expect(() => new Engine({ backend: 'cuda' })).toThrow(refusal);
  expect(() => new Engine().open(...pairOf([1], [1]), 'cuda')).toThrow(refusal);
});

test('a missing addon gets an error that says how to build it', async () => {
  vi.stubEnv('QDOT_ADDON', '/missing/qdot.node');
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.resetModules();
  const unloaded = await import('../../src/engine/addon.ts');
  expect(unloaded.loadAddon).toThrow(/missing\/qdot\.node.*npm run build/s);
});
